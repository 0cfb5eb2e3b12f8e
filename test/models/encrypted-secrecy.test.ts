import { buildSync } from 'esbuild';
import { z } from 'zod';
import {
  append,
  attribute,
  attributeExists,
  beginsWith,
  changesFromPlain,
  defineModel,
  equals,
  fromItem,
  fromPlain,
  fromStreamRecord,
  hashKey,
  increment,
  InvalidSchemaError,
  InvalidValueError,
  marshallItem,
  not,
  or,
  rangeKey,
  ref,
  table,
  toItem,
  UpdateExpression,
  versionAttribute,
} from 'dynamapper';
import { keyring } from 'dynamapper/encryption';
import { scratch } from '../support/compile';
import { failure, harness, itTransacts, make, newId, range } from '../support/engine';
import { KEYS, leaksIn, ring, SECRET } from '../support/secrets';

const quoting = (value) => {
  throw new Error(`cannot take ${value}`);
};

@table('patients')
class Patient {
  @hashKey() id: string;
  @rangeKey() at: number;
  @attribute() note: string;
  @attribute({ encrypted: true }) text: string;
  @attribute({ encrypted: true }) count: number;
  @attribute({ encrypted: true, unique: true }) taxId: string;
  @attribute({ encrypted: true, type: 'Decimal' }) price: string;
  @attribute({ encrypted: true, maxLength: 3, enum: ['a'], match: /^a$/ }) kind: string;
  @attribute({ encrypted: true, validate: quoting }) checked: string;
  @attribute({ encrypted: true, set: quoting }) unsettable: string;
  @attribute({ encrypted: true, get: quoting }) ungettable: string;
  @attribute({ encrypted: true, schema: z.strictObject({}) }) strict: object;
  @attribute({ encrypted: true, type: 'Record', memberType: { type: 'Number', min: 0 } }) doses: object;
  @attribute({
    computed: { from: ['text', 'note'], value: ({ text, note }) => `${text}${note}`.length },
    encrypted: false,
  })
  size: number;
  @versionAttribute() version: number;
}

const { mapper: keyless, mapperWith, raw, tableOf, sent, operations } = harness(Patient);
const [encryption, events] = [ring('k1'), []];
const mapper = mapperWith({ encryption, onRequest: (event) => events.push(event) });
const newKey = () => ({ id: newId(), at: 1 });
const patient = (values = {}) => mapper.create(Patient, { ...newKey(), text: SECRET, ...values });
const keyOf = ({ id, at }) => ({ id, at });
const attempt = (call) => failure((async () => call())());
beforeEach(() => void (events.length = 0));

it('would see the secret in text, bytes, base64 and hidden properties', () => {
  const forms = [Buffer.from(SECRET), new Error('', { cause: SECRET }), btoa(`a${SECRET}`), btoa(`ab${SECRET}`)];
  expect(forms.map((form) => leaksIn({ form }).length > 0)).toEqual(forms.map(() => true));
});

describe('no plaintext is in an error, a request or an event', () => {
  const patch = (changes, options?) => (item) => mapper.patch(Patient, keyOf(item), changes, options);
  const failures = {
    'a broken rule': () => patient({ kind: SECRET }),
    'a broken rule of another property': () => patient({ note: {} }),
    'a wrong type': () => patient({ count: SECRET }),
    'a bad decimal': () => patient({ price: SECRET }),
    'a validator that quotes it': () => patient({ checked: SECRET }),
    'a set that quotes it': () => patient({ unsettable: SECRET }),
    'a set that quotes it, in a patch': patch({ unsettable: SECRET }),
    'a get that quotes it': () => patient({ ungettable: SECRET }),
    'a schema that quotes it': () => patient({ strict: { [SECRET]: 1 } }),
    'a wrong type under a secret key': () => patient({ doses: { [SECRET]: 'x' } }),
    'a broken rule under a secret key': patch({ doses: { [SECRET]: -1 } }),
    'a wrong type at a secret path': patch({ [`doses.${SECRET}`]: 'x' }),
    'a secret path that is not there': patch({ [`strict.${SECRET}.a`]: 1 }),
    'a wrong operand': patch({ count: increment(SECRET as never) }),
    'a wrong operator': patch({ text: append(SECRET) }),
    'a missing key': () => patient({ at: undefined }),
    'an item that is too large': () => patient({ text: SECRET.padEnd(409_580) }),
    'an item that exists': (item) => mapper.create(item),
    'a stale version': (item) => mapper.update(Object.assign(item, { version: 7 })),
    'a failed condition': patch({ text: `${SECRET}2` }, { condition: { note: 'x' } }),
    'a missing item': () => mapper.get(make(Patient, { ...newKey(), text: SECRET })),
    'a missing table': (item) => mapperWith({ encryption, tableNamePrefix: 'none_' }).put(item),
    'a batch that stops': (item) => mapper.batchPut([make(Patient, { ...item, kind: SECRET }), item]),
    'a transaction': (item) => mapper.transaction((tx) => tx.create(item)),
    'a taken value': () => patient({ taxId: SECRET }).then(() => patient({ taxId: SECRET })),
    fromPlain: () => fromPlain(Patient, { doses: { [SECRET]: 'x' }, count: SECRET }),
    changesFromPlain: () => changesFromPlain(Patient, { count: SECRET }, { allow: ['count'] }),
    'changesFromPlain, under a secret key': () =>
      changesFromPlain(Patient, { doses: { [SECRET]: 'x' } }, { allow: ['doses'] }),
  };
  for (const [name, call] of Object.entries(failures)) {
    itTransacts(`for ${name}`, async () => {
      const item = await patient();
      const error = await attempt(() => call(item));
      expect(error).not.toBeInstanceOf(TypeError);
      expect(leaksIn([error, sent, events])).toEqual([]);
    });
  }
});

it('derives a value from an encrypted one without sending that', async () => {
  const { size } = await mapper.patch(Patient, keyOf(await patient()), { note: 'abc' });
  expect([size, leaksIn(sent)]).toEqual([SECRET.length + 3, []]);
});

it('keeps plaintext out of a cursor', async () => {
  const id = newId();
  for (const at of range(3)) await patient({ id, at });
  const { cursor } = await mapper.query(Patient, { id }, { limit: 1 }).page();
  expect(leaksIn([cursor, Buffer.from(cursor, 'base64url')])).toEqual([]);
  expect(await mapper.query(Patient, { id }, { cursor }).toArray()).toHaveLength(2);
});

itTransacts('claims a value so that a guess cannot be checked without the key', async () => {
  const taxId = `${SECRET}3`;
  const item = await patient({ taxId });
  expect(await mapper.findUnique(Patient, { taxId })).toEqual(item);
  const { Items } = await raw.scan({ TableName: `${tableOf(Patient)}_unique` });
  expect(leaksIn([Items, sent])).toEqual([]);
  const claimBy = (using) =>
    using.requests.transaction((tx) => tx.create(Patient, { ...newKey(), taxId })).TransactItems[1].Put.Item.id;
  expect(Items.map(({ id }) => id)).toContainEqual(claimBy(mapper));
  expect(claimBy(mapperWith({ encryption: ring('k2') }))).not.toEqual(claimBy(mapper));
});

it.each([
  ['a value', { text: SECRET }],
  ['a prefix', { text: beginsWith(SECRET) }],
  ['presence', { text: attributeExists() }],
  ['a path', { 'doses.a': 1 }],
  ['a nested test', or({ note: 'a' }, not({ text: SECRET }))],
  ['a reference', { note: equals(ref('text')) }],
  ['a literal', { type: 'Equals', subject: 'text', object: SECRET }],
])('refuses a condition or filter on %s before it sends anything', async (_, condition: object) => {
  const key = newKey();
  const calls = [
    () => mapper.put(Patient, key, { condition }),
    () => mapper.update(make(Patient, key), { condition }),
    () => mapper.patch(Patient, key, { note: 'n' }, { condition }),
    () => mapper.delete(Patient, key, { condition }),
    () => mapper.transaction((tx) => tx.check(Patient, key, condition)),
    () => mapper.scan(Patient, { filter: condition }).toArray(),
    () => mapper.query(Patient, { id: 'a' }, { filter: condition }).deleteAll(),
    () => mapper.count(Patient, { id: 'a' }, { filter: condition }),
  ];
  for (const call of calls) {
    const error = await attempt(call);
    expect([error.message, leaksIn(error)]).toEqual([expect.stringContaining('it is encrypted'), []]);
  }
  expect(operations()).toEqual([]);
});

it('copies neither ciphertext nor plaintext into an attribute that is not encrypted', async () => {
  const key = keyOf(await patient());
  const expression = new UpdateExpression();
  expression.set('note', ref('text'));
  for (const error of [
    await failure(mapper.executeUpdateExpression(expression, key, Patient)),
    await failure(mapper.patch(Patient, key, { note: ref('text') })),
  ])
    expect([error.message, leaksIn(sent)]).toEqual([expect.stringContaining('encrypted'), []]);
  expect((await mapper.get(Patient, key)).note).toBeUndefined();
});

it('encrypts a value that an expression sets, or copies from another attribute', async () => {
  const key = keyOf(await patient({ note: 'copied' }));
  for (const [value, text] of [
    [ref('note'), 'copied'],
    [SECRET, SECRET],
  ]) {
    const expression = new UpdateExpression();
    expression.set('text', value);
    await mapper.executeUpdateExpression(expression, key, Patient);
    expect([(await mapper.get(Patient, key)).text, leaksIn(sent)]).toEqual([text, []]);
  }
});

const secret = { type: 'String', encrypted: true };
it.each([
  ['a key', { a: { ...secret, keyType: 'RANGE' } }, {}],
  ['a part of a key', { a: secret }, { rangeKey: { name: 'sk', template: 'a#{a}' } }],
  ['an index key', { a: { ...secret, indexKeyConfigurations: { byA: 'HASH' } } }, {}],
  ['a part of an index key', { a: secret }, { indexes: { byA: { hashKey: { name: 'g', template: 'a#{a}' } } } }],
  ['a version', { a: { type: 'Number', encrypted: true, versionAttribute: true } }, {}],
  ['a TTL', { a: { type: 'Date', encrypted: true, ttl: {} } }, {}],
  ['a member of a document', { a: { type: 'Document', members: { b: secret } } }, {}],
  ['the members of a list', { a: { type: 'List', memberType: secret } }, {}],
])('refuses to encrypt %s', async (_, attributes, options) => {
  const definition = { table: 'bad', attributes: { id: { keyType: 'HASH' }, ...attributes }, ...options };
  const error = await attempt(() => mapper.put(defineModel(class {}, definition as never), { id: 'a' }));
  expect([error instanceof InvalidSchemaError, error.message]).toEqual([true, expect.stringContaining('encrypted')]);
});

it.each(
  Object.entries({
    get: (item) => keyless.get(item),
    getMany: (item) => keyless.getMany(Patient, [item]),
    transactGet: (item) => keyless.transactGet([item]),
    findUnique: () => keyless.findUnique(Patient, { taxId: SECRET }),
    query: ({ id }) => keyless.query(Patient, { id }).toArray(),
    scan: () => keyless.scan(Patient).toArray(),
    put: (item) => keyless.put(item),
    update: (item) => keyless.update(item),
    patch: (item) => keyless.patch(Patient, keyOf(item), { note: 'n' }),
    mutate: (item) => keyless.mutate(Patient, keyOf(item), () => undefined),
    delete: (item) => keyless.delete(item),
    batchPut: (item) => keyless.batchPut([item]),
    batchDelete: (item) => keyless.batchDelete([item]),
    transaction: (item) => keyless.transaction((tx) => tx.create(item)),
    requests: (item) => keyless.requests.create(item),
    toItem: (item) => toItem(item),
    fromItem: (item) => fromItem(Patient, toItem(item, { encryption })),
    marshallItem: (item) => marshallItem({ text: secret } as never, item),
    fromStreamRecord: (item) => {
      const NewImage = toItem(item, { encryption });
      return fromStreamRecord(
        { eventName: 'INSERT', dynamodb: { Keys: { id: NewImage.id, at: NewImage.at }, NewImage } },
        [Patient],
      );
    },
  }),
)('refuses %s without a keyring, before it sends anything', async (_, call) => {
  const error = await attempt(() => call(make(Patient, { ...newKey(), text: SECRET })));
  expect([error.message, leaksIn(error), operations()]).toEqual([expect.stringContaining('no keyring'), [], []]);
});

describe('a keyring', () => {
  const options = { current: 'k1', keys: KEYS };

  it('is loaded once, when it is first needed, and again only after a failure', async () => {
    const load = jest.fn().mockRejectedValueOnce(new Error('not now')).mockResolvedValue(options);
    const lazy = mapperWith({ encryption: keyring(load as () => Promise<typeof options>) });
    const create = () => lazy.create(Patient, { ...newKey(), text: SECRET });
    expect(load).not.toHaveBeenCalled();
    expect([(await failure(create())).message, operations()]).toEqual(['not now', []]);
    const items = await Promise.all(range(5).map(create));
    expect([await lazy.getMany(Patient, items), load.mock.calls.length]).toEqual([items, 2]);
  });

  it.each([
    ['a short key', { current: 'a', keys: { a: Buffer.from(SECRET) } }],
    ['a key as text', { current: 'a', keys: { a: SECRET.padEnd(32) } }],
    ['a current key that it lacks', { current: SECRET, keys: KEYS }],
    ['a bad id', { current: 'a', keys: { [`${SECRET} `]: KEYS.k1 } }],
  ])('refuses %s, and quotes no key', async (_, bad) => {
    const error = await attempt(() => keyring(bad as never));
    expect([error instanceof InvalidValueError, leaksIn(error)]).toEqual([true, []]);
  });

  it('names a key that it lacks', async () => {
    const error = await failure(mapperWith({ encryption: ring('k2') }).get(await patient()));
    expect([error.name, error.message]).toEqual(['InvalidItemError', expect.stringMatching(/"k1".*lacks/)]);
  });
});

it('puts none of the cryptography in a bundle that does not import it', () => {
  const found = (...entries) => {
    const contents = entries.map((entry, at) => `export * as e${at} from '${entry}';`).join('');
    const stdin = { contents, resolveDir: scratch() };
    const external = ['@aws-sdk/*'];
    const { text } = buildSync({ stdin, external, bundle: true, platform: 'node', write: false }).outputFiles[0];
    // Sealed cursors use AES too, so these are texts that only the encryption of values has.
    return ['dynamapper unique', 'cannot be decrypted', 'Surrogate}', 'keyring: '].filter((word) =>
      text.includes(word),
    );
  };
  expect(found('dynamapper', 'dynamapper/admin')).toEqual([]);
  expect(found('dynamapper/encryption')).toHaveLength(4);
});
