import { describe } from '../errors';
import { encodePrefix, escapePart } from '../keys/key-template';
import { checkKeyValue } from '../keys/table-key';
import { writeValue } from '../lifecycle/save';
import { compare } from '../marshaller/compare';
import { Fault, located, refuse } from '../marshaller/fault';
import type { Item, Value } from '../marshaller/item';
import { inCase } from '../marshaller/spelling';
import { isRecord } from '../marshaller/value-classes';
import type { Model } from '../schema/model';
import type { Index, KeyAttribute } from '../schema/resolve-keys';
import type { Field } from '../schema/shape';
import { asPredicate, bindPredicate, checkNesting } from './bind-condition';
import { hasSubject, isCall, isGroup, isLiteral, isOperator, type Form } from './forms';
import { allOf, at, call, constant, is, type Test } from './nodes';
import { placeOf, refuseAt, type Place } from './places';
import { templateRange } from './template-range';

export interface KeyTests {
  hash: Test;
  range: Test;
  /** Narrows `range`, where DynamoDB alone cannot say it exactly. */
  accept?: (item: Item) => boolean;
}

interface Term {
  place: Place;
  form: Form;
}

const RANGES = ['LessThan', 'LessThanOrEqualTo', 'GreaterThan', 'GreaterThanOrEqualTo', 'Between'];

function termsOf(model: Model, given: unknown, depth: number): Term[] {
  const { shape, label } = model;
  checkNesting(depth);
  if (isCall(given) && given.name === 'begins_with') {
    return [
      {
        place: placeOf(shape, given.args[0], false),
        form: { type: 'Function', name: given.name, expected: given.args[1] },
      },
    ];
  }
  if (hasSubject(given, shape)) return [{ place: placeOf(shape, given.subject, false), form: given }];
  if (isGroup(given, shape)) {
    if (given.type !== 'And')
      refuse(label, [], 'a key condition cannot use or or not. Use a filter, or several queries.');
    return given.conditions!.flatMap((each) => termsOf(model, each, depth + 1));
  }
  if (!isRecord(given) || isOperator(given))
    refuse(label, [], `a key condition is an object of key properties, not ${describe(given)}.`, given);
  return Object.entries(given).map(([property, value]) => {
    const place = placeOf(shape, property, false);
    if (isLiteral(value) && !isOperator(value) && place.type.kind !== 'Custom')
      refuseAt(
        place,
        'a plain object is no operator here, since parsed JSON could be one. Use greaterThan, between or another predicate of dynamapper.',
      );
    return { place, form: asPredicate(value) };
  });
}

/** Fits a key condition to the keys of the table or an index. With no `index`, DynamoDB is left to judge it. */
export function bindKeyCondition(model: Model, index: Index | undefined, given: unknown): KeyTests {
  const terms = termsOf(model, given, 0);
  const bind = ({ place, form }: Term) =>
    bindPredicate({ scope: model.shape, strict: false, asWritten: true }, place, form);
  for (const { place, form } of terms) {
    if (form.type !== 'Equals' && form.name !== 'begins_with' && !RANGES.includes(form.type)) {
      refuseAt(
        place,
        'a key condition takes a value, a comparison, between or beginsWith. Use a filter for anything else.',
      );
    }
    if (form.object === null) refuseAt(place, 'a key is never null.');
    if (terms.filter((other) => other.place.path[0] === place.path[0]).length > 1)
      refuseAt(place, 'a key takes one condition. Use between for two bounds.');
  }
  if (!index) return { hash: allOf(terms.map(bind)), range: allOf([]) };

  const names = (keys: KeyAttribute[]) => keys.flatMap(({ parts }) => parts.map(({ property }) => property)).join(', ');
  const where = index.name ? `index ${index.name}` : 'the table';
  const layout = `A query of ${where} needs ${names(index.hash) || 'no property'}${names(index.range) && `, then takes ${names(index.range)} in that order`}.`;
  const unused = new Set(terms);
  const take = ({ name }: Field) => {
    const term = terms.find(({ place }) => place.path.length === 1 && place.path[0] === name);
    unused.delete(term!);
    return term;
  };
  const stray = terms.find(
    ({ place }) => !index.keys.some(({ parts }) => parts.some(({ name }) => name === place.path[0])),
  );
  if (stray) refuseAt(stray.place, `it is not a key of ${where}. ${layout} Use a filter, or another indexName.`);

  const fitted = (key: KeyAttribute, own: Term[]): Omit<KeyTests, 'hash'> => {
    const result = key.template ? bindTemplate(model, key, own) : { range: allOf(own.map(bind)) };
    const operands = 'operands' in result.range ? result.range.operands : [];
    for (const operand of operands) {
      // Every key begins with nothing, but DynamoDB refuses to be asked.
      if (operand.kind === 'value' && operand.value.S === '' && result.range.kind === 'call')
        return { range: allOf([]) };
      if (operand.kind === 'value') checkKeyValue(model, index, key, operand.value);
    }
    return result;
  };

  const hash = index.hash.map((key) => {
    const own = key.parts.map((part) => {
      const term = take(part);
      if (term?.form.type !== 'Equals')
        refuse(
          model.label,
          [part.property],
          `${term ? 'a hash key takes a value, not a range' : 'it is missing from the key condition'}. ${layout}`,
        );
      return term;
    });
    return fitted(key, own).range;
  });

  const ranges: Omit<KeyTests, 'hash'>[] = [];
  for (const key of index.range) {
    const own: Term[] = [];
    for (const part of key.parts) {
      const term = take(part);
      if (term) own.push(term);
      if (term?.form.type !== 'Equals') break;
    }
    ranges.push(fitted(key, own));
    if (own.length < key.parts.length || own.some(({ form }) => form.type !== 'Equals')) break;
  }
  for (const { place } of unused) refuseAt(place, `every key part before it needs a plain value. ${layout}`);
  return { hash: allOf(hash), range: allOf(ranges.map(({ range }) => range)), accept: ranges.at(-1)?.accept };
}

function bindTemplate(model: Model, key: KeyAttribute, terms: Term[]): Omit<KeyTests, 'hash'> {
  const valueOf = ({ place }: Term, given: unknown): Value =>
    (given != null && writeValue(place.label, place.properties, place.type, given)) ||
    refuseAt(place, 'this part of the key is undefined. Give it a value, or leave it out.');
  const values = terms.filter(({ form }) => form.type === 'Equals').map((term) => valueOf(term, term.form.object));
  const last = terms[values.length];
  const bound = (given: unknown, inclusive: boolean) => ({ value: valueOf(last!, given), inclusive });
  const { type = '', object, lowerBound, upperBound, expected } = last?.form ?? {};
  const lower =
    type === 'Between'
      ? bound(lowerBound, true)
      : type.startsWith('Greater')
        ? bound(object, type.endsWith('To'))
        : undefined;
  const upper =
    type === 'Between'
      ? bound(upperBound, true)
      : type.startsWith('Less')
        ? bound(object, type.endsWith('To'))
        : undefined;
  if (last && (last.place.type.kind === 'Boolean' || (lower && upper && compare(lower.value, upper.value) > 0))) {
    refuseAt(last.place, 'a range needs strings, numbers or dates, the lower bound first.');
  }
  try {
    let prefix = encodePrefix(key, values);
    if (values.length === key.parts.length) return { range: is([key.name], { S: prefix }) };
    if (lower || upper) {
      const { test, accept } = templateRange(key, prefix, values.length, lower, upper);
      return { range: allOf([test]), accept };
    }
    if (last) {
      if (typeof expected !== 'string' || !['String', 'Date', 'Custom'].includes(last.place.type.kind))
        throw new Fault(`beginsWith on ${last.place.properties[0]} needs text on both sides.`);
      prefix += escapePart(key.template!, values.length, inCase(last.place.type.options, expected));
    }
    return { range: allOf(prefix ? [call('begins_with', at([key.name]), constant({ S: prefix }))] : []) };
  } catch (error) {
    throw located(error, model.label);
  }
}
