// Both ways to read a reply must give the same for encrypted values: instances, errors and saves.

import { inspect } from 'node:util';
import { DataMapper, defineModel, embed, toItem } from 'dynamapper';
import { keyring } from 'dynamapper/encryption';
import { range } from '../support/engine';
import { cannedMapper, describedError, parsedShare, shown, spaced } from './replies';

const keysOf = (fill: number, id = 'k1') => keyring({ current: id, keys: { [id]: Buffer.alloc(32, fill) } });
const encryption = keysOf(1);
const { server, client } = cannedMapper();
const mapper = new DataMapper({ client, encryption });

const [text, secret] = [{ type: 'String' }, { type: 'String', encrypted: true }] as const;
const Card = defineModel(class Card {}, { attributes: { holder: text } });
class Patient {
  plan = 'basic';
}
const id = { ...text, keyType: 'HASH' };
defineModel(Patient, {
  table: 'patients',
  attributes: {
    id,
    name: { ...secret, attributeName: 'n', trim: true },
    ward: text,
    plan: secret,
    pin: { ...secret, hidden: true },
    born: { type: 'Date', format: 'iso', encrypted: true },
    scan: { type: 'Binary', encrypted: true },
    card: { ...embed(Card), encrypted: true },
    old: { ...text, encrypted: { acceptPlaintext: true } },
    note: text,
  },
} as never);

/** It encrypts whatever it is given, as another release of the class might have. */
const Loose = defineModel(class Loose {}, {
  table: 'patients',
  attributes: {
    id,
    ...Object.fromEntries(['ward', 'note', 'unmapped'].map((name) => [name, {}])),
    ...Object.fromEntries(
      ['n', 'plan', 'pin', 'born', 'scan', 'card', 'old'].map((name) => [name, { encrypted: true, nullable: true }]),
    ),
  },
} as never) as new () => object;

const USUAL = {
  n: 'SECRET Åse',
  ward: 'north',
  plan: 'SECRET plan',
  pin: 'SECRET pin',
  born: '1990-01-02T03:04:05.006Z',
  scan: Buffer.from('SECRET scan'),
  card: { holder: 'SECRET holder' },
  old: 'SECRET old',
  note: 'x'.repeat(2000),
  unmapped: 'kept',
};
const rowOf = (n: number, values = {}) =>
  toItem(Object.assign(new Loose(), { id: `p${n}` }, USUAL, values), { encryption });
type Row = ReturnType<typeof rowOf>;

const inBase64 = (_: string, value) => (value?.type === 'Buffer' ? Buffer.from(value).toString('base64') : value);
const bodyOf = (reply: object) => Buffer.from(JSON.stringify(reply, inBase64));
const around = (row: Row) => [rowOf(0), row, rowOf(2)];

/** An instance, and the requests that save it as it is, with a plain change and with a secret one. */
function savesOf(patient) {
  const seen = [shown({ ...patient }), patient.pin, shown(patient)];
  for (const change of [{}, { ward: 'south' }, { name: 'SECRET other' }]) {
    const request = mapper.requests.update(Object.assign(patient, change));
    const json = JSON.stringify(request, inBase64);
    expect(shown(request)).not.toContain('SECRET');
    // New ciphertext differs each time.
    seen.push(json.replace(/"B":"([^"]+)"/g, (all, bytes) => (server.body.includes(bytes) ? all : '"B":"new"')));
  }
  return seen;
}

async function outcomes(reader: DataMapper) {
  const seen: unknown[] = [];
  function onInvalidItem(error) {
    expect(inspect(error, { depth: 20, showHidden: true })).not.toContain('SECRET');
    seen.push([describedError(error), shown(error.item)]);
  }
  for await (const patient of reader.scan(Patient, { maxPages: 1, onInvalidItem })) seen.push(savesOf(patient));
  return seen;
}

async function sameOutcomes(Items: Row[], reader = mapper) {
  server.body = bodyOf({ Items });
  const fast = await outcomes(reader);
  server.body = spaced(server.body);
  expect(fast).toEqual(await outcomes(reader));
  return fast.map((each) => (each as string[])[0]);
}

it('leaves little of a page or a batch with encrypted values to JSON.parse', async () => {
  const rows = range(20).map((n) => rowOf(n));
  const keys = range(20).map((n) => ({ id: `p${n}` }));
  for (const [reply, read] of [
    [{ Items: rows }, () => mapper.scan(Patient).toArray()],
    [{ Responses: { patients: rows } }, () => mapper.getMany(Patient, keys as never)],
  ] as const) {
    server.body = bodyOf(reply);
    const [patients, share] = await parsedShare(server.body, read);
    expect(share).toBeLessThan(0.4);
    expect(patients[19]).toMatchObject({ id: 'p19', name: USUAL.n, born: new Date(USUAL.born), card: USUAL.card });
    expect(shown(patients)).not.toContain('SECRET');
  }
});

it.each([
  ['the usual values', {}],
  ['no value where there is an initial one', { plan: undefined }],
  ['no hidden value', { pin: undefined }],
  ['nulls', { n: null, plan: null, born: null, card: null }],
  ['text that a save would trim', { n: ' SECRET ' }],
  ['a date in another spelling', { born: '1990-01-02T03:04:05+01:00' }],
  ['an unmapped member', { card: { holder: 'SECRET holder', cvc: 'SECRET cvc' } }],
])('reads and saves an item with %s as the ordinary path does', async (_, values) => {
  expect((await sameOutcomes(around(rowOf(1, values))))[1]).toContain("id: 'p1'");
});

it('reads a value from before it was encrypted, where the class accepts that', async () => {
  expect((await sameOutcomes(around({ ...rowOf(1), old: { S: 'clear' } })))[1]).toContain("old: 'clear'");
});

it.each([
  ['of another type', () => rowOf(1, { born: 'SECRET day' }), 'Patient.born'],
  ['in the clear', () => ({ ...rowOf(1), n: { S: 'clear' } }), 'stored without encryption'],
  ['from another item', () => ({ ...rowOf(1), n: rowOf(0).n }), 'cannot be decrypted'],
  ['from another attribute', () => ({ ...rowOf(1), n: rowOf(1).plan }), 'cannot be decrypted'],
])('reports a value that is %s for its item alone', async (_, row, problem) => {
  expect(await sameOutcomes(around(row()))).toEqual(["id: 'p0'", problem, "id: 'p2'"].map(expect.stringContaining));
});

it('reports ciphertext that is changed or cut anywhere', async () => {
  const row = rowOf(1);
  const bytes = Buffer.from(row.n.B!);
  for (const at of range(bytes.length)) {
    for (const B of [bytes.subarray(0, at), Buffer.from(bytes.map((byte, place) => (place === at ? byte ^ 1 : byte)))])
      expect(await sameOutcomes([{ ...row, n: { B } }])).toEqual([expect.stringContaining('Patient.name: ')]);
  }
});

it.each([
  ['a wrong key', keysOf(2), 'cannot be decrypted'],
  ['no key of that name', keysOf(1, 'k2'), 'which the keyring lacks'],
])('decrypts with the keys of the mapper that reads, which here has %s', async (_, keys, problem) => {
  await sameOutcomes([rowOf(0)]);
  const other = new DataMapper({ client, encryption: keys });
  expect(await sameOutcomes([rowOf(0)], other)).toEqual([expect.stringContaining(problem)]);
});
