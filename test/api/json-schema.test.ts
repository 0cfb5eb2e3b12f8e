import fc from 'fast-check';
import { changesFromPlain, defineModel, embed, fromPlain, InvalidValueError, jsonSchema, toPlain } from 'dynamapper';
import { validatorOf } from '../support/json-schema';
import { oneTable } from '../support/one-table';

const { define, mapper, seed } = oneTable();

// Each drawn type comes with JSON values that fit it, and that mostly obey its rules.

const word = fc.stringMatching(/^[a-c]{0,4}$/);
const scalar = (options, values) => fc.constant({ options, values });
const SET_MEMBERS = { String: word, Number: fc.integer({ min: -2, max: 9 }) };
const embedded = (fields) => embed(defineModel(class Part {}, { attributes: optionsOf(fields) }));
const optionsOf = (fields) => Object.fromEntries(Object.entries<{ options }>(fields).map(([name, { options }]) => [name, options]));
const valuesOf = (fields) =>
  fc.record(Object.fromEntries(Object.entries<{ values }>(fields).map(([name, { values }]) => [name, values])), { requiredKeys: [] });

const { fields } = fc.letrec((tie) => ({
  type: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(
      scalar({ type: 'String' }, fc.string({ unit: 'grapheme' })),
      scalar({ type: 'String', minLength: 1, maxLength: 3, match: /^[ab]/ }, word),
      scalar({ type: 'String', enum: ['a', 'b'] }, fc.constantFrom('a', 'b', 'c')),
      scalar({ type: 'Number', min: 0, max: 8 }, SET_MEMBERS.Number),
      scalar({ type: 'Boolean' }, fc.boolean()),
      scalar({ type: 'BigInt' }, fc.oneof(fc.bigInt({ min: -(10n ** 30n), max: 10n ** 30n }).map(String), fc.integer())),
      scalar({ type: 'Decimal' }, fc.constantFrom('1.50', '-2e3', 0.25)),
      scalar({ type: 'Binary' }, fc.base64String()),
      scalar({ type: 'Date', format: 'iso' }, fc.constantFrom('2026-01-31T12:00:00Z', '2024-02-29T00:00:00.5+01:00')),
      ...Object.entries(SET_MEMBERS).map(([memberType, member]) => scalar({ type: 'Set', memberType, maxLength: 2 }, fc.array<unknown>(member, { maxLength: 3 }))),
    ),
    tie('type').map(({ options, values }) => ({ options: { type: 'List', memberType: options, maxLength: 2 }, values: fc.array(values, { maxLength: 3 }) })),
    fc.tuple(fc.constantFrom('Map', 'Record'), tie('type')).map(([type, { options, values }]) => ({
      options: { type, memberType: options },
      values: fc.dictionary(fc.constantFrom('a', 'b.c', '[0]'), values, { noNullPrototype: true }),
    })),
    tie('fields').map((inner) => ({ options: embedded(inner), values: valuesOf(inner) })),
  ),
  field: fc
    .tuple(tie('type'), fc.constantFrom({}, {}, { hidden: true }, { nullable: true }, { required: true }))
    .map(([{ options, values }, more]) => ({ options: { ...options, ...more }, values })),
  fields: fc.dictionary(fc.constantFrom('a', 'b', 'c'), tie('field'), { minKeys: 1, noNullPrototype: true }),
}));

const WRONG = [null, 5, 1.5, 'x', '12', true, [], [null], ['a', 'a'], {}, { z: 1 }, { '': 1 }, '2026-02-30T00:00:00Z', '2026-01-01'];

/** The value, and copies of it in which one part is replaced. */
function* variantsOf(value) {
  yield value;
  if (typeof value !== 'object' || !value) return;
  for (const [step, member] of Object.entries(value)) {
    for (const other of [...WRONG, ...[...variantsOf(member)].slice(1)])
      yield Object.assign(Array.isArray(value) ? [...value] : { ...value }, { [step]: other });
  }
}

function refusalOf(work) {
  try {
    work();
    return undefined;
  } catch (error) {
    if (!(error instanceof InvalidValueError)) throw error;
    return error;
  }
}

const drawn = fc
  .sample(fields, { seed: 1, numRuns: 80 })
  .map((each, at) => ({ type: define(optionsOf(each)), allow: Object.keys(each), bodies: fc.sample(valuesOf(each), { seed: at, numRuns: 4 }) }));

it('accepts what toPlain gives, and the bodies that a create accepts', async () => {
  const verdicts = [];
  for (const { type, allow, bodies } of drawn) {
    const [isOutput, isNew] = [jsonSchema(type), jsonSchema(type, { for: 'create', allow } as never)].map(validatorOf);
    for (const body of bodies.filter((each) => !refusalOf(() => changesFromPlain(type, each, { allow } as never)))) {
      const item = fromPlain(type, { ...body, id: `drawn${verdicts.length}` }, { allow: [...allow, 'id'] });
      const refusal = refusalOf(() => mapper.requests.put(item));
      expect([body, isNew(body), refusal?.message]).toEqual([body, !refusal, refusal?.message]);
      verdicts.push(!refusal);
      if (refusal) continue;
      for (const instance of [await mapper.put(item), await mapper.get(item)]) expect([body, isOutput(toPlain(instance))]).toEqual([body, true]);
    }
  }
  expect([true, false].map((wanted) => verdicts.filter((each) => each === wanted).length > 30)).toEqual([true, true]);
});

it('accepts the merge patches that changesFromPlain and the rules accept', () => {
  const verdicts = [];
  for (const { type, allow, bodies } of drawn) {
    const isPatch = validatorOf(jsonSchema(type, { for: 'patch', allow } as never));
    for (const body of bodies.slice(0, 2).flatMap((each) => [...variantsOf(each)].slice(0, 100))) {
      const refusal = refusalOf(() => mapper.requests.patch(type, { id: 'a' }, changesFromPlain(type, body, { allow } as never)));
      // These are judged against the stored item.
      if (/depends on the stored item/.test(refusal?.message)) continue;
      expect([body, isPatch(body), refusal?.message]).toEqual([body, !refusal, refusal?.message]);
      verdicts.push(!refusal);
    }
  }
  expect([true, false].map((wanted) => verdicts.filter((each) => each === wanted).length > 300)).toEqual([true, true]);
});

it('describes classes that contain themselves, unions, tuples and references', async () => {
  class Node {}
  const text = { type: 'String' } as const;
  defineModel(Node, { attributes: { name: text, children: { type: 'List', memberType: embed(() => Node) } } } as never);
  const pay = { type: 'Union', members: { card: embedded({ no: { options: text } }), cash: embedded({ sum: { options: { type: 'Number' } } }) } };
  const type = define(
    { tree: embed(Node), pay, pair: { type: 'Tuple', members: [text, { type: 'Number' }] }, parentId: text, secret: { ...text, hidden: true } },
    { references: { parent: { target: () => type, key: 'parentId' } } },
  );
  const body = { tree: { children: [{ children: [{ name: 'leaf' }] }] }, pay: { type: 'cash', sum: 1 }, pair: ['a', 1], parentId: (await seed()).id };
  const plain = toPlain(await mapper.populate(fromPlain(type, { ...body, id: 'a' }), 'parent'));
  const [isOutput, isPatch] = [jsonSchema(type), jsonSchema(type, { for: 'patch' })].map(validatorOf);
  expect([isOutput(plain), isPatch(body), isPatch({ pay: { sum: 2 } })]).toEqual([true, true, true]);
  const wrong = [{ tree: { children: [{ children: [{ name: 1 }] }] } }, { pay: { type: 'card', sum: 1 } }, { pair: ['a', 1, 2] }, { id: 'b' }];
  expect([...wrong.map(isPatch), isOutput({ ...plain, parent: { id: 1 } })]).not.toContain(true);
  expect(jsonSchema(type).properties).not.toHaveProperty('secret');
});

it('accepts what a get makes of a value', async () => {
  const type = define({ price: { type: 'Number', get: (amount) => `$${amount}` } });
  const plain = toPlain(await mapper.get(type, await seed({ price: { N: '1' } })));
  expect([plain.price, validatorOf(jsonSchema(type))(plain)]).toEqual(['$1', true]);
});
