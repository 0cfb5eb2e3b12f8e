import { join } from 'node:path';
import { z } from 'zod';
import { append, defineModel, embed, ifNotExists, InvalidSchemaError } from 'dynamapper';
import { importTable } from 'dynamapper/admin';
import { scratch } from '../support/compile';
import { failure, harness, itTransacts, make, newClient, newId } from '../support/engine';
import { leaksIn, ring, SECRET } from '../support/secrets';

const define = (attributes, options = {}, type = class Note {}) =>
  defineModel(type, { table: 'notes', attributes: { id: { keyType: 'HASH' }, ...attributes }, ...options });
const text = { type: 'String', encrypted: true };
const [Plain, Note] = [define({ text: { type: 'String' } }), define({ text })];
const { mapperWith, sent } = harness(Note);
const mapper = mapperWith({ encryption: ring('k1') });

it.each(['encrypted', 'unique'])('refuses a subclass that drops %s without saying so', async (option) => {
  const Base = define({ text: { [option]: true } });
  const subclass = (options) => define({ text: { maxLength: 20, ...options } }, {}, class extends Base {});
  expect(await failure(mapper.create(subclass({}), { id: 'a', text: SECRET }))).toBeInstanceOf(InvalidSchemaError);
  expect((await mapper.create(subclass({ [option]: false }), { id: newId(), text: 'open' })).text).toBe('open');
});

it.each([
  ['set', { set: (value) => `#${value}` }, 'given', '#given'],
  ['computed', { computed: { from: ['id'], value: () => 'derived' } }, undefined, 'derived'],
])('applies %s to a property that says it is not encrypted', async (_, options, given, expected) => {
  const type = define({ text: { type: 'String', encrypted: false, ...options } });
  expect((await mapper.create(type, { id: newId(), text: given })).text).toBe(expected);
});

it('refuses an encrypted property as the key of a reference', async () => {
  const Linked = define({ text }, { references: { note: { target: () => Note, key: 'text' } } });
  await expect(mapper.get(Linked, { id: 'a' })).rejects.toThrow(/key of a reference/);
});

describe('an instance with an encrypted value', () => {
  const Sub = define({ text }, {}, class Sub extends Plain {});
  const secret = make(Sub, { id: 'a', text: SECRET });
  const inside = (data, value) => () => mapper.create(define({ data }), { id: 'a', data: value });

  it.each([
    ['a free-form value', inside({ type: 'Any' }, { before: secret })],
    ['an untyped value', inside({}, [secret])],
    ['a hash', inside({ type: 'Hash' }, secret)],
    ['a hash with rules', inside({ type: 'Hash', required: true }, secret)],
    ['its embedded base class', inside(embed(Plain), secret)],
    ['a hash in a patch', () => mapper.patch(define({ data: { type: 'Hash' } }), { id: 'a' }, { data: secret })],
    ['a patch', () => mapper.patch(define({ data: { type: 'Any' } }), { id: 'a' }, { data: { before: secret } })],
    ['the values of its base class', () => mapper.put(Plain, secret)],
  ])('is not stored in the clear as %s', async (_, write) => {
    await expect(write()).rejects.toThrow(/Sub.text is encrypted/);
    expect(sent).toEqual([]);
  });

  it('is not stored in the clear as the changes of its base class', async () => {
    const error = await failure(mapper.patch(Plain, { id: 'a' }, secret));
    expect([error.message, leaksIn(error), sent]).toEqual([expect.stringMatching(/are a plain object/), [], []]);
  });
});

describe('an error does not quote an encrypted value', () => {
  const Keyed = define({
    counts: { type: 'Record', memberType: { type: 'Number' }, encrypted: true },
    any: { type: 'Any', encrypted: true },
  });
  const create = (type) => mapper.create(type, { id: 'a', text: SECRET });

  it.each([
    [
      "from the class's schema",
      () => create(define({ text }, { schema: z.object({ text: z.string().refine(BigInt) }) })),
    ],
    [
      'from a computed value',
      () =>
        create(
          define({
            text,
            size: { computed: { from: ['text'], value: (note) => BigInt(note.text) }, encrypted: false },
          }),
        ),
    ],
    ['in the path of an operator', () => mapper.patch(Keyed, { id: 'a' }, { [`counts.${SECRET}`]: append(1) })],
    [
      'in a path that leads nowhere',
      async () => {
        const { id } = await mapper.create(Keyed, { id: newId(), any: { x: 1 } });
        return mapper.patch(Keyed, { id }, { [`any.x.${SECRET}`]: 1 });
      },
    ],
  ])('%s', async (_, write) => {
    const { name, message } = await failure(write());
    expect([name, leaksIn(message)]).toEqual([expect.stringMatching(/InvalidValueError|ValidationError/), []]);
  });

  it.each([
    ['Number', '"98,765"', /98/],
    ['Date', '03/04/1987', /1987|March/],
  ])('in the readings of an ambiguous %s', async (type, cell, digits) => {
    const file = join(scratch({ 'a.csv': `id,value\na,${cell}\n` }), 'a.csv');
    const { cause } = await failure(importTable(mapper, define({ value: { type, encrypted: true } }), file));
    expect(cause.message).toMatch(/the value .* Pass --/);
    expect(cause.message).not.toMatch(digits);
  });
});

it('lets ifNotExists keep a read-only value that another writer has just given', async () => {
  const Once = define({ text: { ...text, readOnly: true } });
  const { id } = await mapper.create(Once, { id: newId() });
  const client = newClient();
  client.middlewareStack.add((next, { commandName }) => async (args) => {
    if (commandName.startsWith('Update')) await mapper.patch(Once, { id }, { text: ifNotExists('first') });
    return next(args);
  });
  const late = mapperWith({ client, encryption: ring('k1') });
  expect((await late.patch(Once, { id }, { text: ifNotExists('second') })).text).toBe('first');
});

itTransacts('refuses a value for an item that is still in the clear, where an encrypted one has it', async () => {
  const pair = (encrypted) =>
    define({ org: {}, text: { type: 'String', encrypted } }, { table: 'pairs', unique: [['org', 'text']] });
  const [Before, Moving] = [pair(false), pair({ acceptPlaintext: true })];
  await mapper.ensureTableExists(Before);
  await mapper.create(Before, { id: 'a', org: 'north', text: SECRET });
  await mapper.create(Moving, { id: 'b', org: 'south', text: SECRET });
  expect((await failure(mapper.patch(Moving, { id: 'a' }, { org: 'south' }))).unique).toEqual(['org', 'text']);
});
