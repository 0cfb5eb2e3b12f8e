import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DataMapper, fromItem, toItem } from 'dynamapper';
import { importTable } from 'dynamapper/admin';
import { comparable } from '../support/arbitraries';
import { newClient } from '../support/engine';
import { Adopted, Encoded, instances, reads, SECRET, Types } from './fixture-models';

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

describe.each(readdirSync(fixtures))('what %s stored', (format) => {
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
