import { checkChoice } from '../../errors';
import { optionalCondition } from '../../expressions/bind-condition';
import type { Test } from '../../expressions/nodes';

import { versionOf } from '../../lifecycle/key-parts';
import { Checks } from '../../lifecycle/rules';
import { isRead, snapshotIn } from '../../lifecycle/snapshot';
import type { Eventually } from '../../lifecycle/waiting';
import { checkConstructible } from '../../marshaller/construct';
import type { Model } from '../../schema/model';
import { getTableName } from '../../schema/protocols';
import type { Context } from '../context';
import { tableSource, type Subject } from '../target';

import type { Checked } from './changes';
import { expectedVersionOf, type Expectation } from './guards';
import type { Address, Attempt, CallTerms, Plan, Write } from './plan';

/** The options that all writes read in the same way. */
interface CommonOptions {
  condition?: unknown;
  returnValues?: string | undefined;
  skipVersionCheck?: boolean | undefined;
  expectedVersion?: number | undefined;
  withDeleted?: boolean | undefined;
}

const RETURNS = { ALL_NEW: 'new', ALL_OLD: 'old', NONE: 'nothing' } as const;

/** What every write takes from its arguments, as they are when it is called. */
export class Call {
  readonly model: Model;
  readonly condition: Test | undefined;
  /** Unset where the caller does not say. */
  private readonly returns: Plan['returns'] | undefined;
  readonly checksVersion: boolean;
  private readonly declaredTable: string;
  private readonly shownBy: object | undefined;

  constructor(
    readonly context: Context,
    readonly subject: Subject,
    private readonly options: CommonOptions,
    readonly now: number,
    needsInstance = true,
  ) {
    const { model, source } = subject;
    const { condition, returnValues, skipVersionCheck = context.config.skipVersionCheck } = options;
    checkChoice('returnValues', returnValues, Object.keys(RETURNS));
    if (needsInstance) checkConstructible(model);
    const test = optionalCondition(model.shape, condition || undefined);
    if (test) context.admit(model, { test });

    this.model = model;
    this.condition = test;
    this.returns = RETURNS[returnValues as keyof typeof RETURNS];
    this.checksVersion = !skipVersionCheck;
    this.declaredTable = getTableName(tableSource(subject));
    const shownBy = isRead(model, source) ? snapshotIn(source)?.shownBy : undefined;
    this.shownBy = options.withDeleted ? { ...shownBy, withDeleted: true } : shownBy;
  }

  /** The version that the caller states, or else that the instance or key carries. */
  expectation(): Expectation {
    const stated = expectedVersionOf(this.model, this.options.expectedVersion);
    return stated ?? (this.checksVersion ? versionOf(this.model, this.subject.source) : undefined);
  }

  /** What every plan of this call starts from. An instance that was read although it is hidden can be written too. */
  terms({ table, now }: Attempt, { key, parts }: Address, returns: Plan['returns'] = 'new'): CallTerms {
    const { model, condition } = this;
    const visibility = this.context.visibilityOf(model, this.shownBy, now);
    return { target: { model, table, key, parts }, visibility, condition, returns: this.returns ?? returns };
  }

  write(plan: Write['plan']): Write {
    return { model: this.model, locate: (signal) => this.context.locate(this.model, this.declaredTable, signal), plan };
  }
}

export const savingAt = ({ shape }: Model, now: number, keepsTimestamps?: boolean): Checked => ({
  meter: { bytes: 0 },
  checks: new Checks(shape),
  now,
  keepsTimestamps,
});

/** Work that starts with a call, and whose failure is heard when the call is planned. */
export function started<T>(work: Eventually<T>): Eventually<T> {
  if (work instanceof Promise) work.catch(() => undefined);
  return work;
}
