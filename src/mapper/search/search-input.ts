import { quote } from '../../errors';
import { bindAsWritten } from '../../expressions/bind-condition';
import { operandValue } from '../../expressions/bind-operand';
import { hasSubject, isGroup, isOperator } from '../../expressions/forms';
import { allOf, is, type Test } from '../../expressions/nodes';
import { placeOf } from '../../expressions/places';
import { refuse } from '../../marshaller/fault';
import { getEntry, type Properties } from '../../marshaller/item';
import { isPlain } from '../../marshaller/value-classes';
import type { Model } from '../../schema/model';
import type { VectorIndex } from '../../schema/resolve-vectors';
import { Context } from '../context';
import { withFixed } from '../fixed-values';

const DEFAULT_LIMIT = 10;
const MAX_LIMIT = 100;

export function vectorIndexOf({ label, vectorIndexes }: Model, indexName: string | undefined): VectorIndex {
  const all = [...vectorIndexes.values()];
  const index =
    indexName === undefined
      ? all.length === 1 && all[0]
      : (vectorIndexes.get(indexName) ?? all.find(({ name }) => name === indexName));
  if (index) return index;
  if (!all.length) refuse(label, [], 'it has no vector index. Add vectorIndexes to @table.');
  const problem =
    indexName === undefined ? 'it has several vector indexes' : `it has no vector index ${quote(indexName)}`;
  return refuse(label, [], `${problem}. Give an indexName out of ${[...vectorIndexes.keys()].join(', ')}.`);
}

/** The caller's filter, and the mapper's scope, as one equality for each attribute. */
export function bindSearchFilter(
  context: Context,
  model: Model,
  { hash, keys }: VectorIndex,
  given: unknown = {},
): Test {
  const { label, shape } = model;
  const fields = keys.flatMap(({ parts }) => parts);
  if (!isPlain(given) || isOperator(given) || isGroup(given, shape) || hasSubject(given, shape))
    refuse(label, [], "the filter of a search is an object of values, such as { kind: 'faq' }.");
  const values = withFixed(context, { model, source: given, isInstance: false }).source as Properties;
  const partition = hash?.parts[0]?.property;
  if (partition !== undefined && getEntry(values, partition) == null)
    refuse(label, [partition], 'it is the hashKey of the vector index, so the filter must give its value.');
  const tests = Object.entries(values).map(([property, value]) => {
    if (!fields.some((field) => field.property === property))
      refuse(label, [property], "a search cannot filter on it. Add it to the vector index's filters.");
    const test = bindAsWritten(shape, { [property]: value });
    const operand = test.kind === 'compare' && test.operator === '=' ? test.operands[1] : undefined;
    return operand?.kind === 'value' && !operand.value.NULL
      ? test
      : refuse(label, [property], 'a search can only filter on one equal value.');
  });
  return allOf(tests);
}

/** DynamoDB cannot be asked for one of several spellings, so an entity that has aliases is judged by the mapper alone. */
export function entityFilter({ entity }: Model, searchable: string[]): Test | undefined {
  if (entity?.spellings.length !== 1 || entity.takesUnmarked || !searchable.includes(entity.attribute))
    return undefined;
  return is([entity.attribute], { S: entity.value });
}

export function nearestTo({ label, shape }: Model, index: VectorIndex, vector: unknown, limit = DEFAULT_LIMIT) {
  if (!Number.isInteger(limit) || limit < 1 || limit > MAX_LIMIT)
    refuse(label, [], `the limit of a search is a whole number from 1 to ${MAX_LIMIT}.`, limit);
  const { property, type } = index.vector;
  if (vector == null) refuse(label, [property], 'search needs a vector to compare it with.');
  return { SearchVector: operandValue(placeOf(shape, property, true), type, vector).L!, TopK: limit };
}
