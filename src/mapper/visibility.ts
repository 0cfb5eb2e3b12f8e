import { allOf, anyOf, negation, type Test } from '../expressions/nodes';
import type { Item } from '../marshaller/item';
import type { Model } from '../schema/model';

/** `'unsure'` is a row that lacks what would decide. Only its item in the table can tell. */
export type Verdict = 'shown' | 'hidden' | 'unsure';

/** One feature's rule for which rows exist. */
export interface Scope {
  /** The attributes that decide, besides the keys. A projection must read them. */
  attributes: string[];
  /** `wasRead` tells an attribute that the item lacks from one that only the row lacks. */
  judge(row: Item, wasRead: (attribute: string) => boolean): Verdict;
  /** The rule as far as DynamoDB can apply it, and whether that is all of it. */
  test: Test | undefined;
  isExact: boolean;
  /** A row that it hides is gone, and a write may take its key. Otherwise the row is someone else's. */
  freesKey: boolean;
  /** A row that it hides keeps its key, but is the class's own, so it is gone once it expires. */
  isOwn?: boolean;
  /** Nothing of a row that it hides may reach the caller. */
  isSecret?: boolean;
  /** Why a write cannot have the key of such a row, as the end of a sentence that starts with that item. */
  whyTaken?: string;
  /** Why a row is hidden, as the end of a sentence that starts "the item with that key". */
  whyHidden(row: Item): string | undefined;
  /** The options that a write needs in order to see a row which this read shows, if it needs any. */
  shownBy?(row: Item): object | undefined;
}

const ALL_READ = () => true;

/** Which rows exist for a class, to reads and guards alike. */
export class Visibility {
  constructor(
    readonly model: Model,
    readonly scopes: readonly Scope[],
  ) {}

  judge(row: Item, wasRead: (attribute: string) => boolean): Verdict {
    let verdict: Verdict = 'shown';
    for (const scope of this.scopes) {
      const own = scope.judge(row, wasRead);
      if (own === 'hidden') return own;
      if (own === 'unsure') verdict = own;
    }
    return verdict;
  }

  shows(row: Item): boolean {
    return this.judge(row, ALL_READ) === 'shown';
  }

  /** The scope that hides a row. */
  hiding(row: Item): Scope | undefined {
    return this.scopes.find((scope) => scope.judge(row, ALL_READ) === 'hidden');
  }

  /** Whether a row is someone else's. */
  isForeign(row: Item): boolean {
    return this.hiding(row)?.freesKey === false;
  }

  /** Whether a row is the class's own, and counts as deleted. */
  isGone(row: Item): boolean {
    return this.hiding(row)?.freesKey === true;
  }

  /** Holds for the rows that are not someone else's. Unset where DynamoDB cannot tell any. */
  get ours(): Test | undefined {
    const tests = this.scopes.flatMap(({ test, freesKey }) => (test && !freesKey ? [test] : []));
    return tests.length ? allOf(tests) : undefined;
  }

  /** The same, but for what a row that is gone need not meet in order to give up its key. */
  get owned(): Test | undefined {
    const tests = this.scopes.flatMap(({ test, freesKey, isOwn }) => (test && !freesKey && !isOwn ? [test] : []));
    return tests.length ? allOf(tests) : undefined;
  }

  isSecret(row: Item | undefined): boolean {
    return !!row && !!this.hiding(row)?.isSecret;
  }

  /** Holds for the rows that count as deleted. Unset where none does. */
  get gone(): Test | undefined {
    const tests = this.scopes.flatMap(({ test, freesKey }) => (test && freesKey ? [negation(test)] : []));
    return tests.length ? anyOf(tests) : undefined;
  }

  get attributes(): string[] {
    return this.scopes.flatMap(({ attributes }) => attributes);
  }

  shownBy(row: Item): object | undefined {
    let options: object | undefined;
    for (const scope of this.scopes) {
      const own = scope.shownBy?.(row);
      if (own) options = { ...options, ...own };
    }
    return options;
  }
}
