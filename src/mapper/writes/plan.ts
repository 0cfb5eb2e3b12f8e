import type { DeleteItemInput, PutItemInput, UpdateItemInput } from '@aws-sdk/client-dynamodb';
import type { ConditionFailureReason } from '../../errors';
import type { Action, Test } from '../../expressions/nodes';
import type { Eventually } from '../../lifecycle/waiting';
import type { Item } from '../../marshaller/item';
import type { Model } from '../../schema/model';

import type { Visibility } from '../visibility';

/** One item, as DynamoDB names it. */
export interface Target {
  model: Model;
  table: string;
  key: Item;
  /** The stored values of the properties that make up the key. */
  parts: Item;
}

export type Address = Pick<Target, 'key' | 'parts'>;

/**
 * A condition that the mapper adds. If one with a reason fails, so does the call. The others make it read and plan again:
 * `'assumed'` is about the row as it is, and `'premise'` about the item, on which the other guards mean nothing without it.
 */
export interface Guard {
  test: Test;
  reason: ConditionFailureReason | 'assumed' | 'premise';
  /** What stands for the test where the condition would be too long. */
  brief?: Test | undefined;
  /** It is no cause for a batch to send the write singly. */
  isOptional?: boolean;
  /** What to tell the caller if it fails. */
  advice?: string | undefined;
}

/** What is under a key. */
export interface Stored {
  row: Item | undefined;
  /** Unset where there is no row that the class shows. */
  readonly item: Item | undefined;
}

/** One planned write. Single calls, batches, transactions and dry runs all send this. */
export interface Plan {
  kind: 'Put' | 'Update' | 'Delete' | 'ConditionCheck';
  target: Target;
  visibility: Visibility;
  /** What a put stores, and an upper bound on its size. */
  item?: Item;
  bytes?: number;
  actions: Action[];
  guards: Guard[];
  /** The caller's own. */
  condition?: Test | undefined;
  returns: 'new' | 'old' | 'nothing';
  /** The whole item that it leaves, where that is known. Features do not change it. */
  after?: Item | undefined;
  /** What the caller's instance was read from. */
  snapshot?: Stored | undefined;
  /** It is applied only where there is no item. */
  creates?: boolean;
  /** The caller has waived the guards that keep it off another's item. */
  overwrites?: boolean | undefined;
  /** It changes nothing, and the item that it was planned on has just been read, so it is not sent. */
  isNeedless?: boolean;
  /** Other writes go in its transaction. Those say whose they are, by its position in the call. */
  isAccompanied?: boolean;
  onBehalfOf?: number;
  /** The writes that it sets off, which go in its transaction. */
  followers?: Write[];
  /** Work that follows once it is applied. */
  sequel?: (signal: AbortSignal | undefined) => Promise<void>;
  onApplied?: () => void;
  /** It stands for a delete, though it removes no row; or it undoes such a delete. */
  removes?: boolean;
  restores?: boolean;
  /** The caller wants the row itself removed. */
  isHard?: boolean | undefined;
  /** If it meets no item, it is planned again, and does not fail. */
  passesMissing?: boolean;

  /** The caller has named a value whose change raises the version, or the version itself. */
  isVersioned?: boolean;
  /** Of writes that were merged, the one that cannot be applied. */
  failingStep?: number;
}

/** What a call says of a plan, whatever it writes. */
export type CallTerms = Pick<Plan, 'target' | 'visibility' | 'condition' | 'returns'>;

export type WriteInput = PutItemInput & UpdateItemInput & DeleteItemInput;

/** A call that writes one item, with its arguments read. */
export interface Write {
  model: Model;
  /** Gets its features ready, and gives the name of its table. */
  locate(signal: AbortSignal | undefined): Eventually<string>;
  /** The `Context` that it was made with, if not that of its call. That type rests on this one. */
  context?: object;
  /** Set for a patch, which can follow an earlier write of its item. */
  address?: Address | undefined;
  /** Patches of its item follow it, wherever they stand. */
  comesFirst?: boolean;
  /** It may be asked more than once. */
  plan(attempt: Attempt): Eventually<Plan>;
}

/** Ends a plan that needs the row. It is no `Error`, since it is common and nobody sees it. */
const NEEDS_ROW: unknown = { message: 'The item has yet to be read.' };

/** One try at a write. Planners do no I/O: one that needs the row says so here, and is asked again once that is read. */
export class Attempt {
  /** What has been read. */
  stored: Stored | undefined;
  /** What is to be read. It is kept here, since a user's function may catch what `read` throws. */
  wanted: Pick<Plan, 'target' | 'visibility'> | undefined;
  /** No recent reply vouches for the host's clock, so nothing that cannot be undone may rest on it. */
  doubtsClock = false;

  constructor(
    readonly table: string,
    readonly now: number,
    /** It is not to guess: a guess has failed, or the result must be known. */
    private readonly readsFirst = false,
  ) {}

  get mayGuess(): boolean {
    return !this.readsFirst && !this.stored;
  }

  read(place: Pick<Plan, 'target' | 'visibility'>): Stored {
    if (this.stored) return this.stored;
    this.wanted = place;
    throw NEEDS_ROW;
  }

  /** What a plan may take the row to be without a read, if anything. Whatever rests on it needs a guard. */
  guess(plan: Plan): Stored | undefined {
    return this.mayGuess ? plan.snapshot : this.read(plan);
  }

  /** The same, with a read in place of nothing. */
  basis(plan: Plan): Stored {
    return this.guess(plan) ?? this.read(plan);
  }
}

export const guarded = (plan: Plan, ...guards: Guard[]): Plan => ({ ...plan, guards: [...plan.guards, ...guards] });
