import { keyTermsOf, listIn, withFirstListAs } from '../../expressions/key-terms';
import { anyOf, pathsIn, testsIn, type Test } from '../../expressions/nodes';
import { compare } from '../../marshaller/compare';
import { refuse } from '../../marshaller/fault';
import type { Value } from '../../marshaller/item';
import type { Context } from '../context';
import { modelsOf } from './classes';
import { hashProperties } from './partition-names';
import { planRead, type ReadPlan } from './plan';
import type { Read } from './read';
import { run } from './steps';
import { firstKey, learnFromKey } from './unmarked-keys';

// A query with lists in its hash key is planned as one plain query for each partition.

const MAX_PARTITIONS = 1000;

export interface Partition {
  read: Read;
  plan: ReadPlan;
}

export interface MergedPlan {
  /** Stands for the whole read. Its request is never sent. */
  plan: ReadPlan;
  /** Each once, in the order of their stored hash keys. */
  partitions: Partition[];
  /** The attributes that order the rows: those of the range key that the key condition leaves open. */
  sortKeys: string[];
}

export const isMerged = ({ operation, keyCondition }: Read): boolean =>
  operation === 'Query' && keyTermsOf(keyCondition).some(([, match]) => listIn(match));

export function refuseMerged({ types }: Read, problem: string, property?: string): never {
  const label = modelsOf(types).map((model) => model.label);
  return refuse(label.join(), property === undefined ? [] : [property], problem);
}

export const attributeOf = (term: Test): string => pathsIn(term)[0]![0] as string;

/** The attributes to which a key condition gives one value. */
function fixedBy({ selection }: ReadPlan): Map<string, Value> {
  const fixed = new Map<string, Value>();
  for (const term of testsIn(selection!.test)) {
    const operand = term.kind === 'compare' && term.operator === '=' ? term.operands[1] : undefined;
    if (operand?.kind === 'value') fixed.set(attributeOf(term), operand.value);
  }
  return fixed;
}

function plainReads(read: Read, lists: [string, unknown[]][]): Read[] {
  let conditions = [read.keyCondition];
  for (const [property, list] of lists) {
    const values = [...new Set(list)];
    if (!values.length) refuseMerged(read, 'inList names no partition. Give it a value, or skip the query.', property);
    if (conditions.length * values.length > MAX_PARTITIONS)
      refuseMerged(read, `one query merges at most ${MAX_PARTITIONS} partitions. Use several queries.`, property);
    conditions = conditions.flatMap((condition) => values.map((value) => withFirstListAs(condition, value)));
  }
  return conditions.map((keyCondition) => ({ ...read, keyCondition }));
}

function isOfHashKey({ models, indexes, layout }: ReadPlan, property: string): boolean {
  const attribute = models[0]!.shape.byProperty.get(property)?.name ?? property;
  return attribute === layout.keys?.[0] || indexes.some((index) => hashProperties(index).includes(property));
}

async function planEach(context: Context, reads: Read[]): Promise<Partition[]> {
  const partitions: Partition[] = [];
  for (const read of reads) partitions.push({ read, plan: await run(planRead(context, read)) });
  return partitions;
}

/** A range key that the class does not mark orders the rows all the same, so it must be known before the first is given. */
async function withAllKeys(context: Context, partitions: Partition[]): Promise<Partition[]> {
  for (const { read, plan } of partitions) {
    if (!plan.layout.mayLackKeys) break;
    const key = await firstKey(context, read, plan, read.options.abortSignal);
    if (!key) continue;
    await learnFromKey(context, read, plan, key);
    const reads = partitions.map((each) => ({ ...each.read, positionKeys: Object.keys(key) }));
    return planEach(context, reads);
  }
  return partitions;
}

function distinctInOrder(partitions: Partition[], keys: string[]): Partition[] {
  const keyed = partitions.map((partition) => ({ partition, fixed: fixedBy(partition.plan) }));
  const order = (a: (typeof keyed)[number], b: typeof a) =>
    keys.map((name) => compare(a.fixed.get(name), b.fixed.get(name))).find(Boolean) ?? 0;
  keyed.sort(order);
  return keyed.filter((each, at) => !at || order(keyed[at - 1]!, each)).map(({ partition }) => partition);
}

export async function planMerged(context: Context, read: Read): Promise<MergedPlan> {
  if (read.options.startKey != null)
    refuseMerged(read, 'a query of several partitions takes no startKey. Resume it from its cursor.');
  const lists = keyTermsOf(read.keyCondition).flatMap(([property, match]): [string, unknown[]][] => {
    const values = listIn(match);
    return values ? [[property, values]] : [];
  });
  const declared = await planEach(context, plainReads(read, lists));
  const { table } = declared[0]!.plan;
  if (declared.some(({ plan }) => plan.table !== table))
    refuseMerged(read, 'these partitions are in different tables, so one query cannot merge them.');
  const unknownKeys = () =>
    refuseMerged(read, 'the keys of the index are not known, so its partitions cannot be merged. Declare them all.');
  if (!declared[0]!.plan.layout.keys?.length) unknownKeys();
  for (const [property] of lists) {
    if (!isOfHashKey(declared[0]!.plan, property))
      refuseMerged(read, 'a key condition takes inList only for the hash key. Use between, or getMany.', property);
  }

  const planned = await withAllKeys(context, declared);
  const { keys = [], tableKeys, positionKeys = [] } = planned[0]!.plan.layout;
  if (positionKeys.some((name) => !keys.includes(name) && !tableKeys.includes(name))) unknownKeys();
  const partitions = distinctInOrder(planned, keys);
  const plans = partitions.map(({ plan }) => plan);
  const first = plans[0]!;
  const fixed = fixedBy(first);
  // Cursors that were handed out hold a digest of this text.
  const identity = () => JSON.stringify(plans.map((plan) => plan.identity()));
  const test = anyOf(plans.map(({ selection }) => selection!.test));
  return {
    plan: { ...first, selection: { test, each: [], accepts: [] }, identity, formerIdentity: identity },
    partitions,
    sortKeys: keys.filter((name) => !fixed.has(name)),
  };
}
