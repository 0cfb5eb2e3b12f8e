import type { CancellationReason } from '@aws-sdk/client-dynamodb';
import type { TransactionFailure } from '../errors';
import type { Test } from '../expressions/nodes';
import type { Change } from '../expressions/parse-changes';
import type { Eventually } from '../lifecycle/waiting';
import type { Item, Value } from '../marshaller/item';
import type { Model } from '../schema/model';
import type { Field } from '../schema/shape';
import type { CreateTableOptions } from '../schema/table-options';
import type { Scope } from './visibility';
import type { Attempt, Plan, WriteInput } from './writes/plan';

/**
 * All that a feature can add to the mapper. Planners work on *items*, which are in the clear and of the class's current
 * shape. Features stand between those and the *rows* that the table holds. src/features/features.ts has their order.
 */
export interface Feature<Context = unknown> {
  isUsedBy(model: Model): boolean;
  /** Gets ready for a call, before anything is sent. */
  prepare?(model: Model, signal: AbortSignal | undefined): Eventually<void>;
  /** Throws if a caller's condition, filter or changes cannot be carried out. */
  admit?(model: Model, asked: Asked): void;
  /** The values that every item and key of the class has, whatever a call says. */
  fixed?(model: Model): Fixed[];

  /** Which rows exist for a call with these options, as of the time that `now` gives at each question. */
  scope?(model: Model, options: object, now: () => number): Scope | undefined;
  /** One step from a row to its item. `isWhole` is false where the row may lack attributes. */
  read?(model: Model, row: Item, table: string, isWhole: boolean): Item;
  /** The attributes that DynamoDB cannot look into. Its `read` then only replaces their values, and needs nothing else but the key. */
  opaque?(model: Model): string[];
  /** For a `read` that may make any attribute out of any other, and so needs the whole row. */
  shapes?: {
    /** What tells the shape of a row. */
    attribute: string;
    /** Whether a class has had more than one. */
    vary(model: Model): boolean;
    /** Whether `read` leaves a row as it is. */
    isCurrent(model: Model, row: Item): boolean;
    /** Holds for the rows of an earlier shape. */
    outdated(model: Model): Test;
  };
  /** One step from the plan for an item to the plan for its row. */
  write?(plan: Plan, attempt: Attempt, context: Context): Eventually<Plan>;

  /** Its `write` may give a plan `followers` or a `sequel`, so no batch can group that plan. */
  setsOffWrites?: boolean;
  /** Throws, if a row that a write has met can never be written. */
  explain?(model: Model, row: Item, table: string): void;
  /** For one call, whose writes may need others in their transaction. */
  companion?(context: Context): Companion;
  /** The ids of the items that a plan rests on. In a batch, it waits for earlier writes of those. */
  awaits?(plan: Plan, now: number, context: Context): Eventually<string[]>;

  /** What only one item can hold at a time. A batch gives it to the first of its entries that asks. */
  contested?(model: Model, item: Item): string[];
  /** The further table that some classes of one table need. */
  table?(context: Context, name: string, models: Model[]): SideTable | undefined;
}

export interface Fixed {
  field: Field;
  value: unknown;
  stored: Value;
}

export interface Asked {
  test?: Test | undefined;
  changes?: Change[];
}

export interface SideTable {
  name: string;
  model: Model;
  /** What it takes over from the options that the classes' own table is created with. */
  settings<T extends CreateTableOptions>(options: T): T;
  /** Why it cannot just be added beside a table that has items, and what to do. */
  refusal: string;
}

export interface Companion {
  /** Sees the finished plan of each write, and sets `isAccompanied` where it will add others. */
  prepare(plan: Plan, attempt: Attempt): Plan;
  /** The plans of the call, and after them its own. */
  join(plans: Plan[]): Plan[];
  /** Learns from a failure of what `join` gave. */
  explain(error: unknown, reasons: CancellationReason[], inputs: WriteInput[], signal?: AbortSignal): Promise<Lesson>;
}

export interface Lesson {
  /** The writes that cannot be applied. */
  failures: TransactionFailure[];
  /** Only a guess of its own was wrong, so no other writer got in between. */
  wasGuess: boolean;
}
