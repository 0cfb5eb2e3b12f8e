import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import {
  attribute,
  defineModel,
  fromItem,
  fromStreamRecord,
  InvalidItemError,
  InvalidValueError,
  streamHandler,
  table,
  toItem,
} from 'dynamapper';
import { keyring } from 'dynamapper/encryption';
import { failure, harness, make, needs, newId } from '../support/engine';
import { streamOf } from '../support/streams';
import { warningLog } from '../support/warnings';

warningLog();

const layout = (entity) => ({ entity, hashKey: { name: 'pk', template: `${entity}#{id}` } });

@table('files', layout('File'))
class File {
  @attribute() id: string;
  @attribute() bytes: Buffer;
}
@table('files', layout('Folder'))
class Folder {
  @attribute() id: string;
}

const { mapper, mapperWith, prefix, raw, tableOf } = harness();

needs('streams')('reads the records of a real stream, and the same records as Lambda delivers them', async () => {
  await mapper.createTable([File, Folder], { streamViewType: 'NEW_AND_OLD_IMAGES' });
  const before = await mapper.create(File, { id: 'a', bytes: Buffer.from([0, 255]) });
  const after = await mapper.patch(File, before, { bytes: Buffer.from('new') });
  await mapper.delete(after);
  await mapper.create(Folder, { id: 'f' });

  const { Records, asLambda } = await streamOf(raw, tableOf(File));
  const options = { tableNamePrefix: prefix };
  for (const records of [Records, asLambda]) {
    const changes = records.map((record) => fromStreamRecord(record, [Folder, File], options));
    expect(changes.map(({ eventName, oldImage, newImage }) => [eventName, oldImage, newImage])).toStrictEqual([
      ['INSERT', undefined, before],
      ['MODIFY', before, after],
      ['REMOVE', after, undefined],
      ['INSERT', undefined, make(Folder, { id: 'f' })],
    ]);
    expect(fromStreamRecord(records[3], [File], options)).toBeUndefined();
  }
  expect(fromItem(File, asLambda[0].dynamodb.NewImage)).toEqual(before);
});

it('tells classes apart by table, and reads a record that has only keys', () => {
  const [A, B] = ['users', 'power_users'].map((name) =>
    defineModel(class {}, { table: name, attributes: { id: { keyType: 'HASH' } } }),
  );
  const record = (name) => ({
    eventName: 'REMOVE',
    eventSourceARN: `arn:aws:dynamodb:us-east-1:1:table/${name}/stream/2026`,
    dynamodb: { Keys: { id: { S: 'a' } } },
  });
  expect(['users', 'power_users'].map((name) => fromStreamRecord(record(name), [A, B]).key)).toStrictEqual([
    make(A, { id: 'a' }),
    make(B, { id: 'a' }),
  ]);
  expect(() => fromStreamRecord({ Records: [] } as never, [A])).toThrow(/pass each of event\.Records/);
});

const id = { keyType: 'HASH' } as const;
const modelOn = (name: string, attributes = {}, more = {}) =>
  defineModel(class Row {}, { table: name, attributes: { id, ...attributes }, ...more });

/** The changes that a handler is given for the whole stream of a table. */
async function changesOf(types, options = {}, form = 'asLambda') {
  const changes = [];
  const handler = streamHandler(types, (change) => changes.push(change), { tableNamePrefix: prefix, ...options });
  expect(await handler({ Records: (await streamOf(raw, tableOf(types[0])))[form] })).toBeUndefined();
  return changes;
}

describe('a handler on a real stream', () => {
  const itStreams = needs('streams');

  for (const [streamViewType, carried] of Object.entries({
    KEYS_ONLY: [],
    NEW_IMAGE: ['newImage'],
    OLD_IMAGE: ['oldImage'],
    NEW_AND_OLD_IMAGES: ['oldImage', 'newImage'],
  })) {
    itStreams(`gives the images that ${streamViewType} carries, and throws at a look at another`, async () => {
      const Row = modelOn(newId(), { n: { type: 'Number' } });
      await mapper.createTable(Row, { streamViewType } as never);
      await mapper.create(Row, { id: 'a', n: 1 });
      await mapper.patch(Row, { id: 'a' }, { n: 2 });
      await mapper.delete(Row, { id: 'a' });

      const changes = await changesOf([Row]);
      expect(changes.map(({ eventName, key, expired }) => [eventName, { ...key }, expired])).toEqual(
        ['INSERT', 'MODIFY', 'REMOVE'].map((eventName) => [eventName, { id: 'a' }, false]),
      );
      expect(new Set(changes.map(({ eventID }) => eventID)).size).toBe(3);
      expect(JSON.stringify(changes)).toContain('MODIFY');
      for (const [name, values] of Object.entries({ oldImage: [undefined, 1, 2], newImage: [1, 2, undefined] })) {
        for (const [at, n] of values.entries()) {
          if (n && !carried.includes(name)) expect(() => changes[at][name]).toThrow(/has no \w+Image.*view type/);
          else expect(changes[at][name]).toEqual(n && { id: 'a', n });
        }
      }
    });
  }

  itStreams('takes an item that another class replaces for a removal and an insertion', async () => {
    const name = newId();
    const [Draft, Post, Other] = ['Draft', 'Post', 'Other'].map((entity) => modelOn(name, {}, { entity }));
    await mapper.createTable([Draft, Post], { streamViewType: 'NEW_AND_OLD_IMAGES' });
    for (const type of [Draft, Post, Other]) await mapper.put(type, { id: 'a' }, { overwrite: true });
    await mapper.delete(Other, { id: 'a' });

    const changes = await changesOf([Draft, Post]);
    expect(
      changes.map((change) => [change.eventName, change.is(Draft), change.oldImage, change.newImage]),
    ).toStrictEqual([
      ['INSERT', true, undefined, make(Draft, { id: 'a' })],
      ['REMOVE', true, make(Draft, { id: 'a' }), undefined],
      ['INSERT', false, undefined, make(Post, { id: 'a' })],
      ['REMOVE', false, make(Post, { id: 'a' }), undefined],
    ]);
    expect(new Set(changes.map(({ eventID }) => eventID)).size).toBe(4);
    expect(() => fromStreamRecord({ eventName: 'REMOVE', dynamodb: { Keys: { pk: { S: 'a' } } } }, [Draft])).toThrow(
      'no listed class has that key',
    );
    expect(() => changes[0].is(Other)).toThrow(/not among the classes/);
    const { Records } = await streamOf(raw, tableOf(Draft));
    expect(Records.map((record) => fromStreamRecord(record, [Draft, Post])?.eventName)).toEqual([
      'INSERT',
      'INSERT',
      'REMOVE',
      undefined,
    ]);
  });

  itStreams('shows a soft delete as a change of the mark, and a removal by TTL as expired', async () => {
    const deletedAt = { timestamp: 'deleted', purgeAfterSeconds: 1 };
    const Row = modelOn(newId(), { deletedAt, expiresAt: { type: 'Date', ttl: {} } });
    await mapper.createTable(Row, { streamViewType: 'NEW_AND_OLD_IMAGES' });
    await mapper.create(Row, { id: 'a' });
    await mapper.delete(Row, { id: 'a' });
    while ((await raw.scan({ TableName: tableOf(Row) })).Count) await sleep(200);

    for (const form of ['Records', 'asLambda']) {
      const changes = await changesOf([Row], {}, form);
      expect(changes.map(({ eventName, newImage, expired }) => [eventName, newImage?.deletedAt, expired])).toEqual([
        ['INSERT', undefined, false],
        ['MODIFY', expect.any(Date), false],
        ['REMOVE', undefined, true],
      ]);
    }
  });

  itStreams('waits for a keyring, a table name and afterLoad, and tries a failed load again', async () => {
    class Payee {
      isLoaded;
      async loaded() {
        this.isLoaded = await sleep(1, true);
      }
    }
    const attributes = { id, taxId: { type: 'String', encrypted: true, unique: true } };
    defineModel(Payee, { table: 'payees', attributes, hooks: { afterLoad: 'loaded' } } as never);
    const keys = { current: 'k', keys: { k: randomBytes(32) } };
    const writer = mapperWith({ encryption: keyring(keys) });
    await writer.createTable(Payee, { streamViewType: 'NEW_AND_OLD_IMAGES' });
    await writer.create(Payee, { id: 'a', taxId: '1' } as never);
    await writer.patch(Payee, { id: 'a' } as never, { taxId: '2' } as never);

    const load = jest.fn().mockRejectedValueOnce(new Error('No keys yet.')).mockResolvedValue(keys);
    const seen = [];
    const handler = streamHandler([Payee], ({ oldImage, newImage }) => seen.push(oldImage, newImage), {
      encryption: keyring(load),
      tableName: async (name) => prefix + name,
    });
    const event = { Records: (await streamOf(raw, tableOf(Payee))).asLambda };
    await expect(handler(event)).rejects.toThrow('No keys yet.');
    await handler(event);
    expect(seen).toEqual([undefined, ...['1', '1', '2'].map((taxId) => ({ id: 'a', taxId, isLoaded: true }))]);
    expect(load).toHaveBeenCalledTimes(2);

    await expect(changesOf([Payee])).rejects.toThrow(/Give streamHandler one/);
    const encryption = keyring({ current: 'k', keys: { k: randomBytes(32) } });
    await expect(changesOf([Payee], { encryption })).rejects.toThrow(/cannot be decrypted/);
  });
});

const Note = modelOn('notes', { n: { type: 'Number' }, token: { type: 'String', hidden: true } });
const arnOf = (name: string) => `arn:aws:dynamodb:us-east-1:000000000000:table/${name}/stream/2026`;

function inserted(key: string, dynamodb = {}, more = {}) {
  const NewImage = toItem(make(Note, { id: key, token: 'hush' }));
  return {
    eventName: 'INSERT',
    eventSource: 'aws:dynamodb',
    eventSourceARN: arnOf('notes'),
    dynamodb: { Keys: { id: NewImage.id }, NewImage, SequenceNumber: `${key}00`, ...dynamodb },
    ...more,
  };
}

describe('a handler that meets a failure', () => {
  const broken = new Error('Broken.');
  const Records = ['1', '2', '3'].map((key) => inserted(key));

  function failingAt(bad: string | undefined, options = {}) {
    const done = [];
    async function handle({ key }) {
      // The first takes longest, so handlers that overlap would end in another order.
      await sleep(key.id === '1' ? 20 : 0);
      if (key.id === bad) throw broken;
      done.push(key.id);
    }
    return { done, handler: streamHandler([Note], handle, options) };
  }

  it('goes in order, stops there and throws it', async () => {
    const { done, handler } = failingAt('3');
    expect(await failure(handler({ Records: [...Records, inserted('4')] }))).toBe(broken);
    expect(done).toEqual(['1', '2']);
  });

  it('tells onError and reports that record, or none', async () => {
    const onError = jest.fn();
    const { done, handler } = failingAt('2', { reportBatchItemFailures: true, onError });
    expect(await handler({ Records })).toEqual({ batchItemFailures: [{ itemIdentifier: '200' }] });
    expect(await handler({ Records: Records.slice(2) })).toEqual({ batchItemFailures: [] });
    expect([done, onError.mock.calls]).toEqual([['1', '3'], [[broken, '200']]]);
  });

  it('logs what it reports if there is no onError, such as an item that does not fit', async () => {
    const log = jest.spyOn(console, 'error').mockImplementation();
    const { done, handler } = failingAt(undefined, { reportBatchItemFailures: true });
    const unfit = inserted('2', { NewImage: { id: { S: '2' }, n: { S: 'one' } } });
    const answer = await handler({ Records: Records.with(1, unfit) });
    const logged = [...log.mock.calls];
    log.mockRestore();
    expect([answer.batchItemFailures, done]).toEqual([[{ itemIdentifier: '200' }], ['1']]);
    expect(logged).toEqual([[expect.any(InvalidItemError), '200']]);
  });

  it('fails the whole batch if onError fails, or the record has no sequence number', async () => {
    const onError = () => Promise.reject(new Error('The log is down.'));
    const { handler } = failingAt('2', { reportBatchItemFailures: true, onError });
    await expect(handler({ Records })).rejects.toThrow('The log is down.');
    expect(await failure(handler({ Records: [inserted('2', { SequenceNumber: undefined })] }))).toBe(broken);
  });

  it.each([undefined, {}, { Records: {} }, Records[0], [Records]])('refuses the non-stream event %#', async (event) => {
    const { handler } = failingAt(undefined, { reportBatchItemFailures: true });
    await expect(handler(event as never)).rejects.toThrow(/the event has no Records/);
  });
});

it.each<[string, unknown, RegExp]>([
  ['nothing', null, /Expected a stream record, got null/],
  ['a record of SQS', { eventSource: 'aws:sqs', body: 'hush' }, /from aws:sqs/],
  ['a record of Kinesis', { eventSource: 'aws:kinesis', kinesis: { data: 'hush' } }, /from Kinesis/],
  [
    'the data of a Kinesis record',
    inserted('1', {}, { eventSourceARN: undefined, recordFormat: 'application/json', tableName: 'other' }),
    /from Kinesis/,
  ],
  ['a record of a claims table', inserted('1', {}, { eventSourceARN: arnOf('notes_unique') }), /table "notes_unique"/],
  ['an unknown event', inserted('1', {}, { eventName: 'UPDATE' }), /eventName must be/],
  ['no event', inserted('1', {}, { eventName: undefined }), /eventName must be/],
  ['an empty key', inserted('1', { Keys: {} }), /Keys must be a key/],
  ['an unmarshalled key', inserted('1', { Keys: { id: '1' } }), /Keys must be a key/],
  ['an unmarshalled image', inserted('1', { NewImage: { id: '1', token: 'hush' } }), /NewImage must be/],
  ['an image with no key', inserted('1', { NewImage: { token: { S: 'hush' } } }), /NewImage must be/],
  ['a damaged list', inserted('1', { NewImage: { id: { S: '1' }, x: { L: [null] } } }), /NewImage must be/],
  ['an insertion with an old image', inserted('1', { OldImage: { id: { S: '1' } } }), /cannot have an OldImage/],
  ['a removal with a new image', inserted('1', {}, { eventName: 'REMOVE' }), /cannot have a NewImage/],
  [
    'a key that the class does not declare',
    inserted('1', { Keys: { id: { S: '1' }, at: { N: '1' } }, NewImage: undefined }),
    /its key is id, and that of table "notes" is id and at/,
  ],
])('refuses %s, and shows no hidden value', async (_, record, message) => {
  const handle = jest.fn();
  const error = await failure(streamHandler([Note], handle)({ Records: [record, inserted('2')] }));
  expect([error, error.message]).toEqual([expect.any(InvalidValueError), expect.stringMatching(message)]);
  expect(inspect(error, { showHidden: true, getters: true, depth: 9 })).not.toContain('hush');
  expect(handle).not.toHaveBeenCalled();
  expect(() => fromStreamRecord(record, [Note])).toThrow(message);
});

it.each([
  [{ type: 'Service', principalId: 'dynamodb.amazonaws.com' }, true],
  [{ Type: 'Service', PrincipalId: 'dynamodb.amazonaws.com' }, true],
  [{ type: 'Service', principalId: 'other.amazonaws.com' }, false],
  [null, false],
])('takes a removal by %j for expired: %s', (userIdentity, expired) => {
  const record = inserted('1', { NewImage: undefined }, { eventName: 'REMOVE', userIdentity });
  expect(fromStreamRecord(record, [Note]).expired).toBe(expired);
});

it('refuses a record with no image that two classes could own', () => {
  const types = ['A', 'B'].map((entity) => modelOn('notes', {}, { entity }));
  expect(() => fromStreamRecord(inserted('1', { NewImage: undefined }), types)).toThrow(/could belong to either/);
});

it.each<[unknown[], RegExp]>([
  [[[], () => {}], /list of classes is empty/],
  [[[Note], {}], /second argument must be a function/],
  [[[Note], () => {}, { reportBatchItemFailure: true }], /Did you mean reportBatchItemFailures/],
  [[[Note], () => {}, { reportBatchItemFailures: 'false' }], /must be a boolean/],
  [[[Note], () => {}, { onError: () => {} }], /onError is only for reportBatchItemFailures/],
  [[[Note], () => {}, { encryption: 'key' }], /encryption must be/],
])('refuses to make the handler %#', (args, message) => {
  expect(() => Reflect.apply(streamHandler, undefined, args)).toThrow(message);
});
