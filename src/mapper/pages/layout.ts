import type { TableDescription } from '@aws-sdk/client-dynamodb';
import { unlessAborted } from '../../connection/abort';
import { quote } from '../../errors';
import { isThenable } from '../../lifecycle/waiting';
import { wait, type Steps } from './steps';
import { refuse } from '../../marshaller/fault';
import type { Index } from '../../schema/resolve-keys';
import type { Context } from '../context';
import type { ReadClasses } from './classes';
import type { Read } from './read';

// What the table says counts for more than what a class declares. An index is described before its first read, and a
// reply's LastEvaluatedKey shows the keys. A declaration that neither has confirmed is only an upper bound.

/** What is known of the table or index that a read goes to. */
export interface Layout {
  /** Unset for an index that the class does not declare. */
  index: Index | undefined;
  name?: string;
  /** Its own key attributes. Unset if they could not be learnt. */
  keys: string[] | undefined;
  /** The attributes that address an item. */
  tableKeys: string[];
  /** The attributes of a position, if any are known. */
  positionKeys: string[] | undefined;
  /** There may be a range key that the class leaves unmarked. */
  mayLackKeys: boolean;
  global: boolean;
  /** What a narrow index holds. */
  held?: Set<string>;
  /** The index may hold less than `held`, or than everything. */
  unverified?: boolean;
}

const distinct = (names: string[]) => [...new Set(names)];
const namesOf = ({ KeySchema = [] }: Pick<TableDescription, 'KeySchema'>) =>
  KeySchema.map(({ AttributeName }) => AttributeName!);

/** The layout as far as the classes declare it. */
export function declaredLayout({ models, indexes }: ReadClasses, indexName: string | undefined): Layout {
  const { keyNames: tableKeys, table } = models[0]!;
  const [index] = indexes;
  if (indexName === undefined)
    return {
      index,
      keys: tableKeys,
      tableKeys,
      positionKeys: tableKeys.length ? tableKeys : undefined,
      mayLackKeys: !table.range.length,
      global: false,
    };
  const keys = index?.keys.map(({ name }) => name);
  const positionKeys = keys && distinct([...tableKeys, ...keys]);
  const projections = indexes.map((each) => each?.projection);
  const isNarrow = projections.every((projection) => Array.isArray(projection));
  return {
    index,
    name: index?.name ?? indexName,
    keys,
    tableKeys,
    positionKeys,
    mayLackKeys: true,
    global: index?.type !== 'local',
    held: isNarrow ? new Set([...positionKeys!, ...projections.flat()]) : undefined,
    unverified: projections.includes(undefined),
  };
}

function* describe(
  { descriptions }: Context,
  table: string,
  signal: AbortSignal | undefined,
): Steps<TableDescription | undefined> {
  signal?.throwIfAborted();
  const answer = descriptions.get(table);
  return isThenable(answer) ? yield* wait(unlessAborted(Promise.resolve(answer), signal)) : answer;
}

function findLiveIndex(description: TableDescription | undefined, name: string | undefined) {
  const isNamed = ({ IndexName }: { IndexName?: string }) => IndexName === name;
  return description?.GlobalSecondaryIndexes?.find(isNamed) ?? description?.LocalSecondaryIndexes?.find(isNamed);
}

function undescribedLayout({ models }: ReadClasses, declared: Layout): Layout {
  const { index } = declared;
  // An index that does not state its type is taken to be local if it could be, which refuses the least.
  const global = index?.type ? declared.global : !!index && index.hash[0]?.name !== models[0]!.table.hash[0]?.name;
  return { ...declared, global, unverified: true };
}

function* describedLayout(
  context: Context,
  classes: ReadClasses,
  declared: Layout,
  signal: AbortSignal | undefined,
): Steps<Layout> {
  const { table, models } = classes;
  const wasKnown = context.descriptions.has(table);
  let description = yield* describe(context, table, signal);
  // The index may be newer than the description.
  if (description && wasKnown && !findLiveIndex(description, declared.name)) {
    context.descriptions.delete(table);
    description = yield* describe(context, table, signal);
  }
  const live = findLiveIndex(description, declared.name);
  if (!description || (!live && declared.index?.type)) return undescribedLayout(classes, declared);
  if (!live) {
    const known = [...models[0]!.indexes.keys()].join(', ');
    refuse(
      models[0]!.label,
      [],
      `table ${table} has no index ${quote(declared.name)}.${known && ` The class declares ${known}.`}`,
    );
  }
  const [keys, tableKeys] = [namesOf(live), namesOf(description)];
  const positionKeys = distinct([...tableKeys, ...keys]);
  const { ProjectionType, NonKeyAttributes = [] } = live.Projection ?? {};
  return {
    index: declared.index,
    name: declared.name,
    keys,
    tableKeys,
    positionKeys,
    mayLackKeys: false,
    global: !description.LocalSecondaryIndexes?.includes(live),
    held: ProjectionType === 'ALL' ? undefined : new Set([...positionKeys, ...NonKeyAttributes]),
  };
}

/** Whether the table or index may have other keys than the class marks. If it cannot be described, it may. */
export function* hasOtherKeys(context: Context, { table, indexes }: ReadClasses, read: Read): Steps<boolean> {
  const { name, keys } = indexes[0]!;
  const description = yield* describe(context, table, read.options.abortSignal);
  const live = name === undefined ? description : findLiveIndex(description, name);
  return live ? namesOf(live).join() !== keys.map((key) => key.name).join() : !description;
}

function withPositionKeys(layout: Layout, shown: string[]): Layout {
  const positionKeys = distinct([...(layout.positionKeys ?? layout.tableKeys), ...shown]);
  const learnt = { ...layout, positionKeys, mayLackKeys: false };
  if (!layout.name) return { ...learnt, keys: positionKeys, tableKeys: positionKeys };
  return { ...learnt, held: layout.held && new Set([...layout.held, ...shown]) };
}

/** The layout by all that the table has told, or can be asked. */
export function* liveLayout(context: Context, classes: ReadClasses, { options, positionKeys }: Read): Steps<Layout> {
  let layout = declaredLayout(classes, options.indexName);
  if (layout.name !== undefined) layout = yield* describedLayout(context, classes, layout, options.abortSignal);
  if (!layout.mayLackKeys) return layout;
  const shown = positionKeys ?? context.descriptions.positionKeys(classes.table, layout.name);
  return shown ? withPositionKeys(layout, shown) : layout;
}
