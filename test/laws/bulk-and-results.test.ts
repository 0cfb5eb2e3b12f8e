import { greaterThan, increment } from 'dynamapper';
import { backfill } from 'dynamapper/admin';
import { itTransacts, newClient } from '../support/engine';
import { L, N, oneTable, S } from '../support/one-table';

const { define, mapper, mapperWith, seed, row } = oneTable();
const text = { type: 'String' } as const;

/** A mapper whose first UpdateItem is overtaken by another write. */
function overtakenBy(rival) {
  const client = newClient();
  const rivals = [rival];
  client.middlewareStack.add(
    (next, { commandName }) =>
      async (args) => {
        if (commandName === 'UpdateItemCommand') await rivals.pop()?.();
        return next(args);
      },
    { step: 'initialize' },
  );
  return mapperWith({ client });
}

describe('the result of a write that returns no values', () => {
  const Open = define({ n: { type: 'Number' } });

  itTransacts('keeps unmapped attributes when it is put, with exactlyOnce', async () => {
    const key = await seed({ n: N(1), other: S('x') });
    await mapper.put(await mapper.patch(Open, key, { n: 2 }, { exactlyOnce: true }));
    expect(await row(key)).toEqual({ n: N(2), other: S('x') });
  });

  itTransacts('keeps them when it is put or copied, after a transaction', async () => {
    const key = await seed({ n: N(1), other: S('x') });
    const read = await mapper.get(Open, key);
    const [result] = await mapper.transaction((tx) => tx.update(Object.assign(read, { n: 2 })));
    await mapper.put(Object.assign(result, { n: 3 }));
    await mapper.create(Object.assign(result, { id: 'copy' }));
    const item = { n: N(3), other: S('x') };
    expect([await row(key), await row({ id: 'copy' })]).toEqual([item, item]);
  });
});

it('refreshes getters in a backfill that loses a race', async () => {
  class Member {
    name;
    city;
    get nameKey() {
      return this.name.toLowerCase();
    }
    get cityKey() {
      return this.city.toLowerCase();
    }
  }
  define({ name: text, city: text, nameKey: text, cityKey: text }, { entity: 'member' }, Member);
  const key = await seed({ name: S('Ann'), city: S('Rome'), _entity: S('member') });
  await backfill(
    overtakenBy(() => mapper.patch(Member, key, { name: 'Anna' })),
    [Member],
  );
  expect(await row(key)).toMatchObject({ nameKey: S('anna'), cityKey: S('rome') });
});

it('patches all the items whose guard holds a list, on any engine', async () => {
  class Tagged {
    saving() {}
  }
  define({ state: text, tags: { type: 'List', memberType: text } }, { hooks: { beforeSave: 'saving' } }, Tagged);
  const key = await seed({ state: S('a'), tags: L(S('x')) });
  expect(await mapper.query(Tagged, key).patchAll({ state: 'b' })).toEqual({ patched: 1, skipped: 0 });
  const filtered = mapper.query(Tagged, key, { filter: { state: 'b' } });
  expect(await filtered.patchAll({ state: 'c' })).toEqual({ patched: 1, skipped: 0 });
});

it('skips an item that no longer matches, although the change would break a rule there', async () => {
  const Stock = define({ left: { type: 'Number', min: 0 } });
  const key = await seed({ left: N(1) });
  const racing = overtakenBy(() => mapper.patch(Stock, key, { left: 0 }));
  const inStock = racing.query(Stock, key, { filter: { left: greaterThan(0) } });
  expect(await inStock.patchAll({ left: increment(-1) })).toEqual({ patched: 0, skipped: 1 });
});
