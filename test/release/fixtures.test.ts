import { createDecipheriv, createHash, createHmac, hkdfSync } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DataMapper, fromItem, toItem } from 'dynamapper';
import { backfill, importTable } from 'dynamapper/admin';
import { keyring } from 'dynamapper/encryption';
import { comparable } from '../support/arbitraries';
import { cli } from '../support/cli';
import { scratch } from '../support/compile';
import { endpoint, failure, harness, itTransacts, make, needs, newClient } from '../support/engine';
import { warningLog } from '../support/warnings';
import {
  Adopted,
  Encoded,
  holders,
  instances,
  KEYS,
  Member,
  reads,
  releases,
  SECRET,
  Slug,
  Token,
  Types,
  visitors,
} from './fixture-models';

const fixtures = join(__dirname, '../fixtures');
const asWire = (item) =>
  JSON.parse(
    JSON.stringify(item, function (name, value) {
      return Buffer.isBuffer(this[name]) ? this[name].toString('base64') : value;
    }),
  );

// A cursor holds the name of its table, so this table has no prefix.
const client = newClient();
const mapper = new DataMapper({ client });

const formats = readdirSync(fixtures).filter((name) => name.startsWith('format-'));

describe.each(formats)('what %s stored', (format) => {
  const json = (name) => JSON.parse(readFileSync(join(fixtures, format, name), 'utf8'));

  beforeAll(async () => {
    await mapper.ensureTableNotExists(Types);
    await mapper.createTable([Types, Encoded, Adopted]);
    await importTable(mapper, 'fixtures', join(fixtures, format, 'export.json.gz'));
  });

  it('reads back as the same instances, and is still what they are written as', () => {
    expect(
      json('items.json').map((item, at) => comparable(fromItem(instances[at].constructor as never, item))),
    ).toEqual(instances.map(comparable));
    expect(instances.map((instance) => asWire(toItem(instance)))).toEqual(json('items.json'));
  });

  it('imports from its export file, and is found by its keys', async () => {
    expect((await mapper.batchGet(instances, { ordered: true }).toArray()).map(comparable)).toEqual(
      instances.map(comparable),
    );
  });

  it('resumes from its cursors', async () => {
    const cursors = json('cursors.json');
    expect(cursors).toHaveLength(12);
    for (const { read, sealed, cursor, gives } of cursors) {
      const { items } = await reads[read](
        new DataMapper({ client, cursorSecret: sealed ? SECRET : undefined }),
        cursor,
      ).page();
      expect(items.map(({ text }) => text)).toEqual([gives]);
    }
  });
});

describe('the stored ciphertext and claims', () => {
  const fileOf = (table) => join(fixtures, 'unique-encrypted-1', `${table}.jsonl`);
  const itemsOf = (table) =>
    readFileSync(fileOf(table), 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).Item);
  const TABLES = ['members', 'members_unique', 'tokens', 'tokens_unique'];

  describe('through the mapper', () => {
    const encryption = keyring({ current: 'app/2', keys: KEYS });
    const restored = harness(Member, Slug, Token);
    const reader = restored.mapperWith({ encryption });
    beforeAll(async () => {
      for (const table of TABLES) await importTable(reader, table, fileOf(table));
    });

    it('read back as the same instances, in a table of another name', async () => {
      const read = await reader.batchGet(holders, { ordered: true }).toArray();
      expect(read.map(comparable)).toEqual(holders.map(comparable));
    });

    const lookups = [
      [0, ['email']],
      [0, ['taxId']],
      [1, ['taxId']],
      [2, ['slug', 'org', 'rank', 'live']],
      [3, ['digest']],
    ] as const;
    for (const [at, unique] of lookups) {
      itTransacts(`find holder ${at} by ${unique.join()}, and keep another item from its value`, async () => {
        const holder = holders[at];
        const type = holder.constructor as typeof Member;
        const values = Object.fromEntries(unique.map((name) => [name, holder[name]]));
        expect(comparable(await reader.findUnique(type, values))).toEqual(comparable(holder));
        const rival = make(type, { org: 'å', id: 99, bytes: Buffer.of(9), ...values });
        expect(await failure(reader.create(rival))).toMatchObject({ reason: 'exists', unique });
      });
    }
  });

  describe('by docs/formats.md, with node:crypto alone', () => {
    const typeAndText = (value) => Object.entries(value).flat().map(String);

    function decrypt(item, attribute, keyNames) {
      const bytes = Buffer.from(item[attribute].B, 'base64');
      expect(bytes.toString('hex', 0, 4)).toBe('da4d4501');
      const header = bytes.subarray(0, 5 + bytes[4]);
      const [id, rest] = [header.toString('ascii', 5), bytes.subarray(header.length)];
      const place = JSON.stringify([attribute, ...keyNames.map((name) => typeAndText(item[name]))]);
      const decipher = createDecipheriv('aes-256-gcm', KEYS[id], rest.subarray(0, 12));
      decipher.setAAD(Buffer.concat([header, Buffer.from(place)])).setAuthTag(rest.subarray(-16));
      return [id, Buffer.concat([decipher.update(rest.subarray(12, -16)), decipher.final()]).toString()];
    }

    const memberWith = (sk) => itemsOf('members').find((item) => item.sk.S === sk);
    const [first, second] = ['member#00000000000000000001', 'member#00000000000000000002'];

    it('decrypt to each form of plaintext, under the key that they name', () => {
      const of = (sk, attribute) => decrypt(memberWith(sk), attribute, ['pk', 'sk']);
      expect(['tax_id', 'photo', 'salary', 'notes'].map((attribute) => of(first, attribute))).toEqual([
        ['k1', 'S123-å😀'],
        ['k1', 'Bhi'],
        ['k1', 'J{"N":"12.5"}'],
        ['k1', 'J{"M":{"a":{"L":[{"BOOL":true},{"B":"aGk="}]}}}'],
      ]);
      expect(of(second, 'tax_id')).toEqual(['app/2', 'J{"S":"\\ud83d"}']);
      expect(decrypt(itemsOf('tokens')[0], 'secret', ['bytes', 'id'])).toEqual(['app/2', 'S']);
    });

    it('have the ids and the owners that their values give', () => {
      const hashed = (...parts) => [createHash('sha256').update(JSON.stringify(parts)).digest('base64url')];
      const keyed = (...parts) =>
        Object.values(KEYS).map((key) =>
          createHmac('sha256', Buffer.from(hkdfSync('sha256', key, '', 'dynamapper unique', 32)))
            .update(JSON.stringify(parts))
            .digest('base64url'),
        );
      const claims = (M, ids) => ids.map((S) => ({ id: { S }, owner: { M } }));
      const keyWith = (S) => ({ pk: { S: 'org#å' }, sk: { S } });
      const slug = [
        ['a_slug', 'S', 'home'],
        ['live', 'BOOL', 'true'],
        ['org', 'S', 'å'],
        ['rank', 'N', '0.0000001'],
      ];
      expect(new Set(itemsOf('members_unique'))).toEqual(
        new Set([
          ...claims(keyWith(first), hashed('Member', ['email', 'S', 'one@example.com'])),
          ...claims(keyWith(first), keyed('Member', ['tax_id', 'S', '123-å😀'])),
          ...claims(keyWith(second), keyed('Member', ['tax_id', 'S', '\ud83d'])),
          ...claims(keyWith('slug#00000000000000000003'), hashed('org#{}slug#{}', ...slug)),
        ]),
      );
      expect(itemsOf('tokens_unique')).toEqual(
        claims({ bytes: { B: 'AP8=' }, id: { N: '1000000000000000000000' } }, hashed('', ['digest', 'B', '+/8='])),
      );
    });
  });
});

describe('the stored counts of upgrades, and a checkpoint', () => {
  const fileOf = (name) => join(fixtures, 'upgrades-1', name);
  const lines = readFileSync(fileOf('visitors.jsonl'), 'utf8').trim().split('\n');
  const items = lines.map((line) => JSON.parse(line).Item);
  const { checkpoint } = JSON.parse(readFileSync(fileOf('checkpoint.json'), 'utf8'));
  const Visitor = releases[2];
  const warnings = warningLog();

  beforeEach(async () => {
    await mapper.ensureTableNotExists(Visitor);
    await mapper.createTable(Visitor);
    await importTable(mapper, 'visitors', fileOf('visitors.jsonl'));
  });

  it('read back in the current shape, and are still what each release writes', async () => {
    expect(await mapper.getMany(Visitor, visitors)).toEqual(visitors);
    const counts = items.map(({ _schema }) => Number(_schema?.N ?? 0));
    expect(counts.toSorted()).toEqual([0, 0, 1, 1, 2, 2]);
    const read = items.map((item, at) => fromItem(releases[counts[at]], item));
    expect(read.map((visitor) => toItem(visitor))).toEqual(items);
    expect(read.map((visitor) => toItem(make(visitor.constructor, { ...visitor })))).toEqual(items);
  });

  it('are upgraded by an import through the class', async () => {
    await importTable(mapper, Visitor, fileOf('visitors.jsonl'), { overwrite: true });
    const { Items } = await client.scan({ TableName: 'visitors' });
    expect(new Set(Items)).toEqual(new Set(visitors.map((visitor) => toItem(visitor))));
  });

  it('start a backfill from the beginning, and say so, but only at the endpoint that it was made for', async () => {
    await expect(backfill(mapper, [Visitor], { checkpoint })).rejects.toThrow(/checkpoint was made for/);
    // Each run of the tests has another port, and a table that is new.
    const { arns: _, ...madeFor } = JSON.parse(checkpoint['#for']);
    madeFor.endpoint = madeFor.endpoint.replace('127.0.0.1:37217', new URL(endpoint).host);
    const moved = { ...checkpoint, '#for': JSON.stringify(madeFor) };
    expect(await backfill(mapper, [Visitor], { checkpoint: moved })).toMatchObject({ scanned: 6, updated: 4 });
    expect(warnings).toEqual([expect.stringContaining('starts from the beginning')]);
  });
});

needs("DynamoDB Local's segments")('resumes a backfill from a checkpoint with its findings', async () => {
  const textOf = (name) => readFileSync(join(fixtures, 'checkpoint-2', name), 'utf8');
  const folder = scratch({ 'models.js': textOf('models.txt') });
  await cli(folder, '', 'tables', 'apply', '--models', 'models.js');
  const tables = ['articles', 'articles_unique'];
  for (const table of tables) await importTable(mapper, table, join(fixtures, 'checkpoint-2', `${table}.jsonl`));
  const { TableArn, CreationDateTime } = (await client.describeTable({ TableName: 'articles' })).Table;

  const { checkpoint } = JSON.parse(textOf('checkpoint.json'));
  checkpoint['#for'] = JSON.stringify({
    ...JSON.parse(checkpoint['#for']),
    endpoint: `articles at ${new URL(endpoint).host} in us-east-1`,
    arns: `${TableArn} of ${CreationDateTime.toISOString()}`,
  });
  writeFileSync(join(folder, 'dynamapper-backfill.json'), JSON.stringify({ checkpoint }));
  const { code, stdout, stderr } = await cli(folder, '', 'backfill', '--models', 'models.js');
  expect([code, stdout]).toEqual([
    1,
    'Read 24 items and updated 18. Left 6 that could not be updated. Found 17 duplicates.\n',
  ]);
  expect([stderr.match(/by hand/g).length, stderr.match(/has the same email/g).length]).toEqual([6, 17]);
  for (const TableName of tables) await client.deleteTable({ TableName });
});
