import fc from 'fast-check';
import { defineModel, marshallItem, unmarshallItem } from 'dynamapper';
import { comparable, name, schemaAndValues } from '../support/arbitraries';
import { harness, make } from '../support/engine';

const Keyed = defineModel(class {}, { table: 'random', attributes: { rowId: { keyType: 'HASH' } } });
const { mapper } = harness(Keyed);

it('brings any value of any schema back from the marshaller', () => {
  fc.assert(
    fc.property(schemaAndValues, ([schema, values]) => {
      expect(comparable(unmarshallItem(schema, marshallItem(schema, values)))).toEqual(comparable(values));
    }),
    { seed: 1, numRuns: 1500 },
  );
});

it('brings any value of any schema back from the engine', async () => {
  await fc.assert(
    fc.asyncProperty(schemaAndValues, async ([members, value]) => {
      const type = defineModel(class {}, {
        table: 'random',
        attributes: { rowId: { keyType: 'HASH' }, value: { type: 'Document', members } },
      });
      const read = await mapper.get(await mapper.put(make(type, { rowId: 'a', value })));
      expect(comparable(read.value)).toEqual(comparable(value));
    }),
    { seed: 2, numRuns: 200 },
  );
});

it('gives the same results and errors with and without generated code', () => {
  // A second copy of the library, which finds code generation banned when it first tries it.
  let fallback;
  jest.isolateModules(() => (fallback = require('dynamapper')));
  const original = globalThis.Function;
  const banned = jest.fn(() => {
    throw new EvalError('Code generation from strings disallowed');
  });
  globalThis.Function = Object.assign(banned, { prototype: original.prototype }) as never;
  fallback.marshallItem({ a: { type: 'String' } }, {});
  globalThis.Function = original;
  expect(banned).toHaveBeenCalledTimes(1);

  const outcome = (work) => {
    try {
      return comparable(work());
    } catch (error) {
      return `${error.name}: ${error.message}`;
    }
  };
  const junk = fc.oneof(
    fc.constantFrom(NaN, -0, 1e200, 1e-7, 1e15, 2 ** 53, null, '', new Date(0)),
    fc.anything({ maxDepth: 1, key: name, withBigInt: true, withSet: true, withMap: true }),
  );
  const storedJunk = fc.constantFrom(
    { S: '' },
    { N: '1e21' },
    { N: '9007199254740993' },
    { N: '0.1234567890123456789' },
    { N: '-0' },
    { NULL: true },
    { BOOL: false },
    { L: [] },
    { M: {} },
    { SS: ['a'] },
    {},
  );
  let errors = 0;
  fc.assert(
    fc.property(schemaAndValues, junk, storedJunk, ([schema, values], bad, storedBad) => {
      const [property] = Object.keys(schema);
      const item = marshallItem(schema, values);
      const results = (lib) => [
        outcome(() => lib.marshallItem(schema, values)),
        outcome(() => lib.marshallItem(schema, { ...values, [property]: bad })),
        outcome(() => lib.unmarshallItem(schema, item)),
        outcome(() => lib.unmarshallItem(schema, { ...item, [schema[property].attributeName]: storedBad })),
      ];
      const compiled = results({ marshallItem, unmarshallItem });
      expect(results(fallback)).toEqual(compiled);
      errors += compiled.filter((result) => typeof result === 'string').length;
    }),
    { seed: 3, numRuns: 1500 },
  );
  expect(errors).toBeGreaterThan(500);
});
