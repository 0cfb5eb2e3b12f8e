import { attribute, hashKey, increment, rangeKey, table, UnknownOutcomeError, versionAttribute } from 'dynamapper';
import { daxStandIn } from '../support/dax-stand-in';
import { failure, harness, itTransacts, make, newClient } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';

@table('blobs')
class Blob {
  @hashKey() id: Uint8Array;
  @rangeKey() part: number;
  @attribute({ indexKeyConfigurations: { bySize: 'HASH' } }) size: number;
  @attribute() extra;
  @versionAttribute() version: number;
}

const { mapperWith } = harness(Blob);
const proxy = faultProxy();
const mapper = mapperWith({ client: daxStandIn(newClient()) });
const key = (part) => ({ id: new Uint8Array([1, 2]), part });

it('writes, reads, pages and batches', async () => {
  await mapper.batchPut(
    [1000, 2000, 3000].map((part) =>
      make(Blob, {
        ...key(part),
        size: 5000,
        extra: Object.assign(Object.create(null), { bytes: new Uint8Array([3]) }),
      }),
    ),
  );
  expect((await mapper.getMany(Blob, [key(3000), key(1000)])).map(({ part }) => part)).toEqual([3000, 1000]);
  expect((await mapper.patch(Blob, key(1000), { size: increment(1) })).size).toBe(5001);
  const page = (cursor?) => mapper.query(Blob, { size: 5000 }, { indexName: 'bySize', limit: 1, cursor }).page();
  const first = await page();
  expect([...first.items, ...(await page(first.cursor)).items].map(({ part }) => part).sort()).toEqual([2000, 3000]);
});

it('tells why a condition failed, although DAX does not return the item', async () => {
  const saved = await mapper.create(Blob, key(1));
  await mapper.update(saved);
  const error = await failure(mapper.update(saved));
  expect([error.name, error.reason, error.current.version]).toEqual(['ConditionalCheckFailedException', 'version', 1]);
});

itTransacts('tells why a transaction failed', async () => {
  await mapper.transaction((tx) => tx.create(Blob, key(2)));
  const { failures } = await failure(mapper.transaction((tx) => tx.create(Blob, key(2)).check(Blob, key(99))));
  expect(failures.map(({ reason }) => reason)).toEqual(['exists', 'missing']);
});

it('reports a lost reply as unknown, and refuses table calls', async () => {
  proxy.script('dropReply');
  await expect(
    mapperWith({ client: daxStandIn(proxy.client({ retryStrategy: undefined, maxAttempts: 1 })) }).create(Blob, key(3)),
  ).rejects.toThrow(UnknownOutcomeError);
  await expect(mapper.createTable(Blob)).rejects.toThrow(/A DAX client cannot call CreateTable/);
});
