import { join } from 'node:path';
import { afterLoad, attribute, beforeSave, defineModel, hashKey, table } from 'dynamapper';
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
const Brief = model(class Brief {}, { ends: { type: 'Date', ttl: { afterSeconds: 600 } } });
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

@table('shown')
class Shown {
  @hashKey() id!: string;
  @attribute({ type: 'Number' }) price!: number;
  @afterLoad() show() {
    this.price /= 100;
  }
}

@table('signed')
class Signed {
  @hashKey() id!: string;
  @attribute({ type: 'String' }) text!: string;
  @beforeSave() sign() {
    this.text += '!';
  }
}
const { mapper, raw, tableOf } = harness(Cents, Started, Lower, Loose, Shown, Signed, Listed, Person, Brief);

async function tripOf(type, Item, ending) {
  const [file, notices, TableName] = [join(scratch(), `out.${ending}`), [], tableOf(type)];
  const items = async () => (await raw.scan({ TableName })).Items;
  for (const { id } of await items()) await raw.deleteItem({ TableName, Key: { id } });
  await raw.putItem({ TableName, Item });
  await exportTable(mapper, type, file, { onNotice: (text) => notices.push(text) });
  await importTable(mapper, type, file, { onNotice: () => undefined });
  return { notices, items: await items() };
}

describe.each(['csv', 'jsonl'])('the export of a class as %s', (ending) => {
  const a = { S: 'a' };

  it.each([
    [Shown, { id: a, price: { N: '200' } }, /as in Shown.price,/],
    [Listed, { id: a, gpk: { S: 'customer#42' } }, /index keys, such as "gpk"/],
    [Signed, { id: a, text: a }, /beforeSave hook/],
    [Started, { id: a }, /as in Started.n,/],
    [Lower, { id: { S: 'Bob' } }, /store those items twice/],
    [Loose, { id: a, text: { NULL: true } }, /as in Loose.text,/],
  ])('says that an import would change an item of %p', async (type, Item, notice) => {
    const { notices, items } = await tripOf(type, Item, ending);
    expect(items).not.toEqual([Item]);
    expect(notices).toContainEqual(expect.stringMatching(notice));
  });

  it('says that an import would stop at a value that a setter changes', async () => {
    const [file, notices, Item] = [join(scratch(), `out.${ending}`), [], { id: a, price: { N: '2' } }];
    await raw.putItem({ TableName: tableOf(Cents), Item });
    await exportTable(mapper, Cents, file, { onNotice: (text) => notices.push(text) });
    expect(notices).toEqual([expect.stringMatching(/an import would stop/)]);
    await expect(importTable(mapper, Cents, file)).rejects.toThrow(/Cents.price: its setter changes a value/);
    expect((await raw.scan({ TableName: tableOf(Cents) })).Items).toEqual([Item]);
  });

  it.each([
    [Started, { id: a, n: { N: '0' } }],
    [Lower, { id: { S: 'bob' } }],
    [Listed, { id: a, status: a, gpk: { S: 'status#a' } }],
    [Loose, { id: a, text: { S: 'ends with \x1a' } }],
    [Loose, { id: a, any: { L: [{ N: '1' }, { NULL: true }] } }],
  ])('says nothing of an item of %p that comes back', async (type, Item) => {
    expect(await tripOf(type, Item, ending)).toEqual({ notices: [], items: [Item] });
  });
});

it.each([
  [Listed, { status: 'a', gpk: 'customer#42' }, [/"gpk" on line 1, are replaced or removed/]],
  [Listed, { status: 'a', gpk: 'status#a' }, []],
  [Brief, {}, []],
  [Signed, { text: 'a!' }, [/changes stored values of Signed.text, as on line 1/]],
  [Signed, {}, [/lacks Signed.text, as on line 1, a hook or a getter gives/]],
  [Person, { pk: 'person#a', org: 'o', name: 'a of o' }, [/"pk" on line 1, are kept/]],
  [Person, { pk: 'person#o#a', name: 'a of o' }, [/lacks Person.org, as on line 1, it is taken from a key/]],
  [Person, { org: 'o', name: 'a of o' }, []],
  [Person, { pk: 'person#o#a', org: 'o', name: 'a of o' }, []],
])('says what an import through %p does to the stored item %j', async (type, texts, expected) => {
  const entity = type === Person && { _entity: 'Person' };
  const Item = Object.fromEntries(Object.entries({ id: 'a', ...entity, ...texts }).map(([name, S]) => [name, { S }]));
  const [file, notices] = [join(scratch({ data: JSON.stringify({ Item }) }), 'data'), []];
  await importTable(mapper, type, file, { onNotice: (text) => notices.push(text) });
  expect(notices).toEqual(expected.map((each) => expect.stringMatching(each)));
});

it.each([{ name: { S: 'Ann Lee' } }, {}])(
  'imports a stored item with %j as it is, whatever a getter shows',
  async (more) => {
    const Item = { pk: { S: 'person#o#b' }, _entity: { S: 'Person' }, org: { S: 'o' }, id: { S: 'b' }, ...more };
    const [file, notices] = [join(scratch({ data: JSON.stringify({ Item }) }), 'data'), []];
    await importTable(mapper, Person, file, { onNotice: (text) => notices.push(text) });
    expect([notices, (await raw.getItem({ TableName: tableOf(Person), Key: { pk: Item.pk } })).Item]).toEqual([
      [],
      Item,
    ]);
  },
);

it("says that an import would unwrap a value that looks like MongoDB's", async () => {
  const Item = { id: { S: 'a' }, any: { M: { $numberLong: { S: '5' } } } };
  expect((await tripOf(Loose, Item, 'jsonl')).notices).toEqual([expect.stringMatching(/MongoDB's type tags/)]);
  expect(await tripOf(Loose, Item, 'csv')).toEqual({ notices: [], items: [Item] });
});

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
