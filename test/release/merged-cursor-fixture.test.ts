import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { attribute, DataMapper, inList, table } from 'dynamapper';
import { make, newClient, range } from '../support/engine';

const hashKey = { name: 'pk', template: 'shard#{shard}' };

@table('merged_fixture', { entity: 'Tick', hashKey, rangeKey: { name: 'sk', template: 'a#{at}' } })
class Tick {
  @attribute() shard: number;
  @attribute() at: number;
}
@table('merged_fixture', { entity: 'Tock', hashKey, rangeKey: { name: 'sk', template: 'b#{at}' } })
class Tock {
  @attribute() shard: number;
  @attribute() at: number;
}
@table('merged_fixture', { entity: 'Other', hashKey, rangeKey: { name: 'sk', template: 'c#{at}' } })
class Other {
  @attribute() shard: number;
  @attribute() at: number;
}

// A cursor holds the name of its table, so this table has no prefix.
const client = newClient();
const mapper = new DataMapper({ client });
const sealing = new DataMapper({ client, cursorSecret: 'the secret of the merged cursors' });
beforeAll(async () => {
  await mapper.ensureTableExists([Tick, Tock, Other]);
  await mapper.batchPut(
    [Tick, Tock, Other].flatMap((type) => range(6).map((n) => make(type, { shard: n % 3, at: Math.floor(n / 3) }))),
  );
});
afterAll(() => mapper.ensureTableNotExists(Tick));

const reads = {
  merged: (db: DataMapper, cursor: string) => db.query(Tick, { shard: inList(0, 1, 2) }, { limit: 2, cursor }),
  // Its cursor was made when the request covered the whole partition, and stands on an item of the third class.
  unbounded: (db: DataMapper, cursor: string) =>
    db.query([Tick, Tock], { shard: 0 }, { limit: 2, cursor, scanIndexForward: false }),
};
const cursors: { read: keyof typeof reads; sealed: boolean; cursor: string; gives: number[][] }[] = JSON.parse(
  readFileSync(join(__dirname, '../fixtures/merged-cursor-1/cursors.json'), 'utf8'),
);

it.each(cursors)('resumes from a stored cursor of the $read query', async ({ read, sealed, cursor, gives }) => {
  const { items } = await reads[read](sealed ? sealing : mapper, cursor).page();
  expect(items.map(({ shard, at }) => [shard, at])).toEqual(gives);
});
