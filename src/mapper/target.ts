import { formatKey } from '../errors';
import { itemId, keyForErrors, storedKey } from '../keys/table-key';
import { keyOf, partsIn } from '../lifecycle/key-parts';
import { andThen, type Eventually } from '../lifecycle/waiting';
import type { Item } from '../marshaller/item';
import { lineage } from '../schema/declarations';
import { modelOf, modelOfClass, stored, type Model } from '../schema/model';
import { DynamoDbTable, getTableName } from '../schema/protocols';
import type { Context } from './context';
import { withFixed, type Subject } from './fixed-values';
import type { Target } from './writes/plan';

export type { Subject, Target };

export const ofInstance = (context: Context, instance: unknown): Subject =>
  withFixed(context, { model: stored(modelOf(instance)), source: instance as object, isInstance: true });

export const ofKey = (context: Context, type: unknown, key: unknown): Subject =>
  withFixed(context, { model: stored(modelOfClass(type)), source: key as object, isInstance: false });

/** Reads arguments that start with either `(instance)` or `(Class, key)`. */
export function subjectAndOptions<Options>(
  context: Context,
  first: unknown,
  second?: unknown,
  third?: unknown,
): [Subject, Options] {
  return typeof first === 'function'
    ? [ofKey(context, first, second), (third ?? {}) as Options]
    : [ofInstance(context, first), (second ?? {}) as Options];
}

/** Equal exactly for targets that are one item. */
export const idOfTarget = ({ table, model, key }: Target): string => itemId(table, model, key);

export const describeTarget = ({ model, table, key }: Target): string =>
  `${model.label} ${formatKey(keyForErrors(model, key))} in table ${table}`;

const tableGetters = new WeakMap<Model, boolean>();

/** A table that differs from one instance to the next is asked of an instance with the key's properties. */
export function tableSource({ model, source, isInstance }: Subject): object {
  if (isInstance) return source;
  if (!tableGetters.has(model))
    tableGetters.set(
      model,
      lineage(model.source).some((level) => Object.getOwnPropertyDescriptor(level, DynamoDbTable)?.get),
    );
  return tableGetters.get(model) ? Object.create(model.source, Object.getOwnPropertyDescriptors(source)) : model.source;
}

export const targetOfRow = (model: Model, table: string, row: Item): Target => ({
  model,
  table,
  key: storedKey(model, row),
  parts: partsIn(model, row),
});

/** One item, but for the name of its table, which may take time to learn. */
export interface Address extends Omit<Target, 'table'> {
  declaredTable: string;
}

export function addressOf(subject: Subject): Address {
  const { key, parts } = keyOf(subject.model, subject.source);
  return { model: subject.model, key, parts, declaredTable: getTableName(tableSource(subject)) };
}

export const resolveTable = (
  context: Context,
  { model, key, parts, declaredTable }: Address,
  signal: AbortSignal | undefined,
): Eventually<Target> =>
  andThen(context.locate(model, declaredTable, signal), (table) => ({ model, key, parts, table }));

export const locate = (context: Context, subject: Subject, signal: AbortSignal | undefined): Eventually<Target> =>
  resolveTable(context, addressOf(subject), signal);

/** The names for the event of a request that may span classes and tables. */
export function sendingFor(targets: Pick<Target, 'model' | 'table'>[]): {
  table: string;
  tables: string;
  label: string;
} {
  const { model, table } = targets[0]!;
  if (targets.every((other) => other.model === model && other.table === table))
    return { table, tables: table, label: model.label };
  const distinct = (names: string[]) => [...new Set(names)].join();
  return {
    table,
    tables: distinct(targets.map(({ table }) => table)),
    label: distinct(targets.map(({ model }) => model.label)),
  };
}
