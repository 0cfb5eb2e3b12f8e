import { join } from 'node:path';
import { attribute, defineModel, table } from 'dynamapper';
import { backfill, exportTable, importTable } from 'dynamapper/admin';
import { scratch } from '../support/compile';
import { harness } from '../support/engine';

const id = { type: 'String', keyType: 'HASH' } as const;
const model = (type, attributes) => defineModel(type, { table: type.name, attributes: { id, ...attributes } });

const Cents = model(
  class Cents {
    #price;
    get price() {
      return this.#price;
    }
    set price(value) {
      this.#price = value * 100;
    }
  },
  { price: { type: 'Number' } },
);
const Started = model(
  class Started {
    n = 5;
  },
  { n: { type: 'Number' } },
);
const Lower = model(class Lower {}, { id: { ...id, lowercase: true } });
const Loose = model(class Loose {}, { text: { type: 'String' }, any: { type: 'Any' } });
const Listed = defineModel(class Listed {}, {
  table: 'listed',
  attributes: { id, status: { type: 'String' } },
  indexes: { byStatus: { hashKey: { name: 'gpk', template: 'status#{status}' } } },
});

@table('people', { entity: 'Person', hashKey: { name: 'pk', template: 'person#{org}#{id}' } })
class Person {
  @attribute({ type: 'String' }) org!: string;
  @attribute({ type: 'String' }) id!: string;
  @attribute({ type: 'String' }) get name() {
    return `${this.id} of ${this.org}`;
  }
}

const { mapper, raw, tableOf } = harness(Cents, Started, Lower, Loose, Listed, Person);

async function tripOf(type, Item, ending) {
  const [file, notices, TableName] = [join(scratch(), `out.${ending}`), [], tableOf(type)];
  const items = async () => (await raw.scan({ TableName })).Items;
  for (const { id } of await items()) await raw.deleteItem({ TableName, Key: { id } });
  await raw.putItem({ TableName, Item });
  await exportTable(mapper, type, file, { onNotice: (text) => notices.push(text) });
  await importTable(mapper, type, file, { overwrite: true });
  return { notices, items: await items() };
}

describe.each(['csv', 'jsonl'])('the export of a class as %s', (ending) => {
  const a = { S: 'a' };

  it('is not imported through a setter that changes its values', async () => {
    const Item = { id: a, price: { N: '2' } };
    await expect(tripOf(Cents, Item, ending)).rejects.toThrow(/Cents.price: its setter changes a value/);
    expect((await raw.scan({ TableName: tableOf(Cents) })).Items).toEqual([Item]);
  });

  it.each([
    [Started, { id: a, n: { N: '0' } }],
    [Lower, { id: { S: 'bob' } }],
    [Listed, { id: a, status: a, gpk: { S: 'status#a' } }],
    [Loose, { id: a, text: { S: 'ends with \x1a' } }],
    [Loose, { id: a, any: { L: [{ N: '1' }, { NULL: true }] } }],
    [Loose, { id: a, any: { M: { $numberLong: { S: '5' } } } }],
  ])('gives back an item of %p', async (type, Item) => {
    expect(await tripOf(type, Item, ending)).toEqual({ notices: [], items: [Item] });
  });
});

it.each([{ name: { S: 'Ann Lee' } }, {}])(
  'imports a stored item with %j as it is, whatever a getter shows',
  async (more) => {
    const Item = { pk: { S: 'person#o#b' }, _entity: { S: 'Person' }, org: { S: 'o' }, id: { S: 'b' }, ...more };
    const [file, notices] = [join(scratch({ data: JSON.stringify({ Item }) }), 'data'), []];
    await importTable(mapper, Person, file, { overwrite: true, onNotice: (text) => notices.push(text) });
    expect([notices, (await raw.getItem({ TableName: tableOf(Person), Key: { pk: Item.pk } })).Item]).toEqual([
      [],
      Item,
    ]);
  },
);

it.each([false, true])("refuses a class whose key is not its table's, with dryRun %s", async (dryRun) => {
  const Ranged = defineModel(class Ranged {}, {
    table: 'Loose',
    attributes: { id, text: { type: 'String', keyType: 'RANGE' } },
  });
  await mapper.put(Loose, { id: 'k', text: 'old' });
  const message = /key of Ranged is id and text, and that of table .*Loose is id\./;
  const file = join(scratch({ data: 'id,text\nk,new\n' }), 'data');
  await expect(importTable(mapper, Ranged, file, { dryRun })).rejects.toThrow(message);
  await expect(backfill(mapper, [Ranged], { dryRun })).rejects.toThrow(message);
  expect((await mapper.get(Loose, { id: 'k' })).text).toBe('old');
});

it('says how to import an item from before its class had these keys', async () => {
  const file = join(scratch({ data: '{"Item":{"id":{"S":"a"}}}' }), 'data');
  await expect(importTable(mapper, Person, file)).rejects.toThrow(/has no pk.*their former class/);
});

it('says how to import an item from before its class had an entity', async () => {
  const file = join(scratch({ data: '{"Item":{"pk":{"S":"person#o#a"}}}' }), 'data');
  await expect(importTable(mapper, Person, file)).rejects.toThrow(/has no _entity.*entityAliases/);
});
