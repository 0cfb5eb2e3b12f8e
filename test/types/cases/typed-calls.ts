import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import type { DynamoDBRecord } from 'aws-lambda';
import {
  addToSet,
  and,
  append,
  attribute,
  beginsWith,
  between,
  contains,
  DataMapper,
  defineModel,
  DynamoDbKeys,
  embed,
  equals,
  fromItem,
  fromStreamRecord,
  greaterThan,
  hashKey,
  ifNotExists,
  increment,
  inList,
  mongoFilter,
  not,
  or,
  path,
  ref,
  remove,
  size,
  table,
  type Changes,
  type Condition,
  type Key,
} from 'dynamapper';

type Same<A, B> = (<X>() => X extends A ? 1 : 2) extends <X>() => X extends B ? 1 : 2 ? true : false;
declare function typeOf<Actual>(value: Actual): {
  is<Expected>(...same: Same<Actual, Expected> extends true ? [] : [never]): void;
};

class Line {
  @attribute() qty!: number;
  @attribute({ memberType: embed(() => Line) }) parts?: Line[];
  double() {
    return this.qty * 2;
  }
}

@table('orders')
class Order {
  @hashKey() id!: string;
  @attribute() status!: 'new' | 'paid';
  @attribute() total!: number;
  @attribute() big?: bigint;
  @attribute() at!: Date;
  @attribute() tags?: Set<string>;
  @attribute() lines!: Line[];
  @attribute() address?: { city: string; zip?: string };
  @attribute() visits?: Record<string, number>;
  ship() {}
}

class Room {
  declare [DynamoDbKeys]: {
    hashKey: 'building';
    rangeKey: 'floor' | 'id';
    indexes: { byUse: { hashKey: 'use'; rangeKey: 'floor' } };
  };
  building!: string;
  floor!: number;
  id!: string;
  use!: string;
}

const mapper = new DataMapper({ client: new DynamoDBClient({}) });
const key = { id: 'a' };

export async function mustCompile(record: DynamoDBRecord, names: string[], domain: string) {
  mapper.scan(Order, {
    filter: {
      status: 'paid',
      'address.city': beginsWith('O'),
      'lines[0].parts[1].qty': greaterThan(1),
      at: between(new Date(), new Date()),
    },
  });
  mapper.scan(Order, {
    filter: and({ total: greaterThan(ref('big')) }, not(or({ tags: contains('a') }, { lines: size(greaterThan(1)) })), {
      status: inList('new', 'paid'),
    }),
  });
  mapper.scan(Order, { filter: { 'lines[0].parts[0].parts[0].parts[0].qty': 1, [path('visits', domain)]: 1 } });
  mapper.scan(Order, { filter: mongoFilter({ total: { $gt: 5 } }) });
  await mapper.patch(Order, key, {
    total: increment(5),
    big: increment(1n),
    tags: addToSet('a'),
    lines: append({ qty: 1 }),
    address: remove(),
    status: ifNotExists('new'),
    'visits.home': increment(),
  });
  await mapper.patch(
    Order,
    key,
    { total: 1, [path('visits', domain)]: increment(1), [path('visits', 'a')]: 1 },
    { condition: { status: equals('new') } },
  );
  await mapper.patch(Order, key, { [domain]: 1 }, { condition: JSON.parse(domain) as Record<string, unknown> });
  await mapper.create(Order, { id: 'a', status: 'new', lines: [{ qty: 1 }] });

  typeOf(await mapper.get(Order, key)).is<Order>();
  typeOf(await mapper.get(new Order())).is<Order>();
  typeOf(await mapper.find(Order, key)).is<Order | undefined>();
  typeOf(await mapper.delete(Order, key)).is<Order | undefined>();
  typeOf(await mapper.put(new Order())).is<Order>();
  typeOf(await mapper.put(new Order(), { returnValues: 'ALL_OLD' })).is<Order | undefined>();
  typeOf(await mapper.create(Order, {})).is<Order>();
  typeOf(await mapper.get(Order, key, { projection: ['total', 'address.city', 'lines[0].qty'] })).is<
    Pick<Order, 'total' | 'address' | 'lines'>
  >();
  typeOf(await mapper.get(Order, key, { projection: names })).is<Order>();
  typeOf(await mapper.getMany(Order, [key], { projection: ['total'] })).is<(Pick<Order, 'total'> | undefined)[]>();
  typeOf(await mapper.query(Order, key, { projection: ['total'] }).toArray()).is<Pick<Order, 'total'>[]>();
  for await (const order of mapper.scan(Order, { projection: ['total'] as const }))
    typeOf(order).is<Pick<Order, 'total'>>();
  for await (const order of mapper.query(Order, key)) typeOf(order).is<Order>();
  typeOf(await mapper.transactGet([new Order(), [Room, { building: 'b' }]])).is<
    [Order | undefined, Room | undefined]
  >();
  typeOf(
    await mapper.transaction((tx) => tx.create(new Order()).patch(Order, key, { total: 1 }).delete(Order, key)),
  ).is<[Order, Order | undefined, undefined]>();
  typeOf(
    await mapper.transaction((tx) => {
      tx.check(Order, key, { total: 1 });
    }),
  ).is<unknown[]>();
  typeOf(await mapper.query([Order, Room], { id: 'a' }).first()).is<Order | Room | undefined>();
  typeOf(await mapper.collection({ orders: Order, rooms: Room }, { building: 'b' })).is<{
    orders: Order[];
    rooms: Room[];
  }>();
  typeOf(await mapper.populate([new Order()], 'a')).is<Order[]>();
  typeOf(fromStreamRecord(record, [Order, Room])?.newImage).is<Order | Room | undefined>();
  typeOf(fromItem(Order, record.dynamodb!.NewImage!)).is<Order>();

  await mapper.get(Room, { building: 'b', floor: 1, id: 'r' });
  mapper.query(Room, { building: 'b', floor: greaterThan(1) });
  mapper.query(Room, { use: 'lab' }, { indexName: 'byUse' });
  mapper.query(Order, { status: 'new' }, { indexName: domain });
  defineModel(Line, { attributes: { qty: { min: 1, validate: (qty) => qty < 9 } }, hooks: { beforeSave: 'double' } });
}

export class Repository<T extends object> {
  constructor(private readonly type: new () => T) {}
  get = (id: string): Promise<T> => mapper.get(this.type, { id });
  find = (by: Key<T>): Promise<T | undefined> => mapper.find(this.type, by);
  patch = (id: string, changes: Changes<T>): Promise<T> => mapper.patch(this.type, { id }, changes);
  list = (filter: Condition<T>): Promise<T[]> => mapper.scan(this.type, { filter }).toArray();
}

export async function mustNotCompile() {
  // @ts-expect-error a misspelt path
  mapper.scan(Order, { filter: { totl: 1 } });
  // @ts-expect-error a misspelt nested path
  mapper.scan(Order, { filter: { 'address.town': 'a' } });
  // @ts-expect-error a misspelt path inside a group
  mapper.scan(Order, { filter: and({ total: 1 }, not({ totl: 1 })) });
  // @ts-expect-error an operand of the wrong type
  mapper.scan(Order, { filter: { total: greaterThan('1') } });
  // @ts-expect-error a value outside a literal union
  mapper.scan(Order, { filter: { status: inList('new', 'lost') } });
  // @ts-expect-error a prefix of a number
  mapper.scan(Order, { filter: { total: beginsWith('1') } });
  // @ts-expect-error a method is no path
  mapper.scan(Order, { filter: { ship: 1 } });
  // @ts-expect-error a misspelt key
  mapper.query(Order, { idd: 'a' });
  // @ts-expect-error a key of the wrong type
  await mapper.get(Order, { id: 1 });
  // @ts-expect-error a misspelt key
  await mapper.delete(Order, { idd: 'a' });
  // @ts-expect-error increment on a string
  await mapper.patch(Order, key, { id: increment(1) });
  // @ts-expect-error a value outside a literal union
  await mapper.patch(Order, key, { status: 'lost' });
  // @ts-expect-error a member of the wrong type
  await mapper.patch(Order, key, { tags: addToSet(1) });
  // @ts-expect-error a nested value of the wrong type
  await mapper.patch(Order, key, { 'lines[0].qty': '1' });
  // @ts-expect-error a predicate is no change
  await mapper.patch(Order, key, { total: greaterThan(1) });
  // @ts-expect-error a misspelt condition on a write
  await mapper.put(new Order(), { condition: { totl: 1 } });
  // @ts-expect-error a value of the wrong type
  await mapper.create(Order, { total: '1' });
  // @ts-expect-error a misspelt projection
  await mapper.get(Order, key, { projection: ['totl'] });
  // @ts-expect-error a property that was not projected
  void (await mapper.get(Order, key, { projection: ['total'] })).status;
  // @ts-expect-error a missing key part
  await mapper.get(Room, { building: 'b', floor: 1 });
  // @ts-expect-error a missing hash key
  mapper.query(Room, { floor: 1 });
  // @ts-expect-error an unknown index
  mapper.query(Room, { use: 'lab' }, { indexName: 'byUsage' });
  // @ts-expect-error the keys of the table for an index
  mapper.query(Room, { building: 'b' }, { indexName: 'byUse' });
  // @ts-expect-error a property that the class lacks
  defineModel(Line, { attributes: { quantity: {} } });
}
