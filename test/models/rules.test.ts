import * as valibot from 'valibot';
import { z } from 'zod';
import { append, attribute, embed, hashKey, increment, remove, table, ValidationError } from 'dynamapper';
import { failure, harness, make, newId } from '../support/engine';
import { creatingPaths } from '../support/write-paths';

enum Level {
  Low,
  High,
}

class Part {
  @attribute({ required: true, trim: true, uppercase: true }) code: string;
  @attribute({ min: 1, message: 'needs at least one.' }) count: number;
  @attribute({ readOnly: true }) serial: string;
}

@table('products')
class Product {
  @hashKey({ lowercase: true }) id: string;
  @attribute({ required: true, minLength: 2, maxLength: 5, trim: true }) name: string;
  @attribute({ enum: ['a', 'b'] }) kind: string;
  @attribute({ enum: Level }) level: Level;
  @attribute({ min: 0, max: 10 }) stock: number;
  @attribute({ match: /^\d+$/g }) zip: string;
  @attribute({ validate: async (value) => value !== 'taken' || 'is taken.' }) slug: string;
  @attribute({ schema: z.email() }) email: string;
  @attribute({ schema: valibot.object({ size: valibot.number() }) }) options: object;
  @attribute({ readOnly: true }) owner: string;
  @attribute({ set: (value) => `enc:${value}`, get: (value) => value.slice(4) }) secret: string;
  @attribute({ hidden: true }) password: string;
  @attribute() main: Part;
  @attribute({ memberType: embed(Part), maxLength: 2 }) parts: Part[];
}

@table('periods', {
  schema: z
    .object({ from: z.number(), to: z.number() })
    .refine(({ from, to }) => from <= to, { path: ['to'], message: 'is before from.' }),
})
class Period {
  @hashKey() id: string;
  @attribute() from: number;
  @attribute() to: number;
}

const { mapper, stored, operations } = harness(Product, Period);
const rules = async (promise) => {
  const error = await failure(promise);
  expect(error).toBeInstanceOf(ValidationError);
  return error.issues.map(({ path, rule }) => `${path} ${rule}`).sort();
};
const product = (values = {}) => mapper.create(Product, { id: newId(), name: 'tea', ...values });

describe.each(creatingPaths(mapper, Product))('%s', (_, write) => {
  it('lists every broken rule in one error, and writes nothing', async () => {
    const id = newId();
    const values = {
      id,
      name: ' x ',
      kind: 'c',
      level: 2,
      stock: 11,
      zip: 'a',
      slug: 'taken',
      email: 'no',
      options: { size: 's' },
      parts: [{ code: 'a', count: 0 }, {}, { code: 'c' }],
    };
    expect(await rules(write(values))).toEqual([
      'email schema',
      'kind enum',
      'level enum',
      'name minLength',
      'options.size schema',
      'parts maxLength',
      'parts[0].count min',
      'parts[1].code required',
      'slug validate',
      'stock max',
      'zip match',
    ]);
    expect(await rules(write({ id, stock: 1 }))).toEqual(['name required']);
    expect(await stored(Product, { id })).toBeUndefined();
  });

  it('applies transforms once, at any depth', async () => {
    const id = newId();
    await write({
      id: id.toUpperCase(),
      name: ' tea ',
      secret: 's',
      zip: '1',
      level: Level.High,
      parts: [{ code: ' a ' }],
    });
    expect(await stored(Product, { id })).toMatchObject({
      id: { S: id },
      name: { S: 'tea' },
      secret: { S: 'enc:s' },
      parts: { L: [{ M: { code: { S: 'A' } } }] },
    });
    expect((await mapper.update(await mapper.get(Product, { id: id.toUpperCase() }))).secret).toBe('s');
  });
});

it('checks the rules of what a patch leaves', async () => {
  const key = await product({ stock: 9, main: { code: 'a', count: 1 }, parts: [{ code: 'a' }, { code: 'b' }] });
  const broken = (changes) => rules(mapper.patch(Product, key, changes));
  expect(await broken({ name: remove() })).toEqual(['name required']);
  expect(await broken({ stock: increment(2) })).toEqual(['stock max']);
  expect(await broken({ 'main.count': increment(-1) })).toEqual(['main.count min']);
  expect(await broken({ parts: append({ code: 'c' }) })).toEqual(['parts maxLength']);
  expect(await broken({ 'parts[0].count': 0 })).toEqual(['parts[0].count min']);
  await expect(mapper.patch(Product, key, { 'main.count': 0 })).rejects.toThrow(
    'Product.main.count: needs at least one.',
  );
  expect(await mapper.get(key)).toEqual(key);
  operations();
  expect((await mapper.patch(Product, key, { stock: increment(1) })).stock).toBe(10);
  expect(operations()).toEqual(['UpdateItem']);
});

it('holds readOnly against the stored value, on every path', async () => {
  const saved = await product({ owner: 'ann', main: { code: 'a', serial: '1' } });
  const changed = make(Product, { ...saved, owner: 'bob' });
  for (const write of [
    () => mapper.put(changed),
    () => mapper.update(changed),
    () => mapper.patch(Product, saved, { owner: 'bob' }),
    () => mapper.patch(Product, saved, { owner: remove() }),
    () => mapper.mutate(Product, saved, (each) => (each.owner = 'bob')),
    async () => Promise.reject((await failure(mapper.batchPut([changed]))).cause),
    ...(process.env.TEST_ENGINE === 'dynalite' ? [] : [() => mapper.transaction((tx) => tx.put(changed))]),
  ]) {
    expect(await rules(write())).toEqual(['owner readOnly']);
  }
  expect(await rules(mapper.patch(Product, saved, { main: { code: 'b' } }))).toEqual(['main.serial readOnly']);
  expect((await mapper.put(make(Product, { ...saved, name: 'new' }))).owner).toBe('ann');
  expect((await mapper.patch(Product, await product(), { owner: 'first' })).owner).toBe('first');
});

it('checks the schema of a class against the whole item', async () => {
  const period = await mapper.create(Period, { id: newId(), from: 1, to: 5 });
  expect(await rules(mapper.patch(Period, period, { from: 6 }))).toEqual(['to schema']);
  expect(await rules(mapper.put(make(Period, { ...period, to: 0 })))).toEqual(['to schema']);
  expect((await mapper.patch(Period, period, { from: increment(4) })).from).toBe(5);
});

it('loads and saves a hidden property, but leaves it out of JSON', async () => {
  const read = await mapper.get(await product({ password: 'p' }));
  expect([read.password, JSON.parse(JSON.stringify(read))]).toEqual(['p', { id: read.id, name: 'tea' }]);
});
