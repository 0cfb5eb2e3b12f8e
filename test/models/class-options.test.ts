import {
  afterLoad,
  attribute,
  beforeDelete,
  beforeSave,
  BinarySet,
  defineModel,
  embed,
  fromPlain,
  hashKey,
  NumberValue,
  rangeKey,
  reference,
  table,
  toItem,
  toPlain,
} from 'dynamapper';
import { harness, make, newId, range } from '../support/engine';
import { creatingPaths } from '../support/write-paths';

class Card {
  @attribute() lastFour: string;
}
class Transfer {
  @attribute() iban: string;
}
class Category {
  @attribute() name: string;
  @attribute({ memberType: embed(() => Category) }) children: Category[];
}
class Money {
  constructor(public cents: number) {}
}

@table('payments', { naming: 'snake_case' })
class Payment {
  @hashKey() paymentId: string;
  @attribute({ type: 'Union', tag: 'kind', members: { card: embed(Card), transfer: embed(Transfer) } }) method:
    Card | Transfer;
  @attribute({ type: 'Record', memberType: { type: 'Date', format: 'iso' } }) steps: Record<string, Date>;
  @attribute() category: Category;
  @attribute() big: bigint;
  @attribute() rate: NumberValue;
  @attribute() receipt: Buffer;
  @attribute() scans: BinarySet;
  @attribute({ memberType: 'String' }) tags: Set<string>;
  @attribute({ memberType: { type: 'BigInt' } }) shares: Map<string, bigint>;
  @attribute({
    type: 'Custom',
    marshall: ({ cents }) => ({ N: `${cents}` }),
    unmarshall: ({ N }) => new Money(Number(N)),
  })
  fee: Money;
  @attribute({ hidden: true }) token: string;
}

@table('notes')
class Note {
  static log = [];
  @hashKey() id: string;
  @attribute() title: string;
  @attribute() slug: string;
  @attribute() locked: boolean;
  loaded = false;

  @beforeSave() async slugify() {
    await null;
    this.slug = this.title?.toLowerCase();
  }
  @afterLoad() async mark() {
    await null;
    this.loaded = true;
  }
  @beforeDelete() guard() {
    if (this.locked) throw new Error('locked');
  }
}

@table('companies')
class Company {
  @hashKey() country: string;
  @rangeKey() number: number;
}
@table('users')
class User {
  @hashKey() id: string;
  @attribute() country: string;
  @attribute() companyNumber: number;
  @reference(() => Company, { country: 'country', number: 'companyNumber' }) company: Company;
}
class Comment {
  @attribute() userId: string;
  @reference(() => User, 'userId') user: User;
}
@table('posts')
class Post {
  @hashKey() id: string;
  @attribute() authorId: string;
  @attribute() readerIds: string[];
  @attribute({ memberType: embed(Comment) }) comments: Comment[];
  @reference(() => User, 'authorId') author: User;
  @reference(() => User, 'readerIds') readers: User[];
}

const { mapper, stored, store, operations } = harness(Payment, Note, Company, User, Post);
const payment = () =>
  make(Payment, {
    paymentId: newId(),
    method: make(Card, { lastFour: '1234' }),
    steps: { sent: new Date(5) },
    big: 2n ** 64n,
    rate: new NumberValue('0.1234567890123456789012'),
    category: make(Category, { name: 'a', children: [make(Category, { name: 'b', children: [] })] }),
    receipt: Buffer.from('hi'),
    scans: new BinarySet([Buffer.from('x')]),
    tags: new Set(['t']),
    shares: new Map([['a', 1n]]),
    fee: new Money(5),
    token: 'secret',
  });

it('stores unions, records and self-referring classes, under derived names', async () => {
  const saved = await mapper.put(payment());
  expect(await stored(Payment, saved)).toMatchObject({
    payment_id: { S: saved.paymentId },
    method: { M: { kind: { S: 'card' }, last_four: { S: '1234' } } },
  });
  const read = await mapper.patch(Payment, saved, {
    method: make(Transfer, { iban: 'i' }),
    'steps.done': new Date(9),
    'category.children[0].name': 'c',
  });
  expect([read.method, read.steps, read.category.children[0]]).toStrictEqual([
    make(Transfer, { iban: 'i' }),
    { sent: new Date(5), done: new Date(9) },
    make(Category, { name: 'c', children: [] }),
  ]);
  await expect(mapper.patch(Payment, saved, { method: { kind: 'cash' } })).rejects.toThrow(
    /Payment\.method: .*must be one of card, transfer/,
  );
});

it.each([
  ['PascalCase', 'UserId'],
  [(name) => `x_${name}`, 'x_userId'],
])('derives attribute names by %s', (naming, name) => {
  const type = defineModel(class {}, { naming, attributes: { userId: { keyType: 'HASH' } } });
  expect(Object.keys(toItem(make(type, { userId: 'a' })))).toEqual([name]);
});

it('carries unknown attributes from a read to a put', async () => {
  const item = { payment_id: { S: 'legacy' }, old: { N: '1' }, category: { M: { inner: { S: 'x' } } } };
  await store(Payment, item);
  const read = await mapper.get(Payment, { paymentId: 'legacy' });
  await mapper.put(read);
  expect([await stored(Payment, read), JSON.stringify(read)]).toEqual([item, '{"paymentId":"legacy","category":{}}']);
});

describe('toPlain and fromPlain', () => {
  it('give JSON-safe data without hidden properties, and bring the instance back', () => {
    const original = payment();
    const plain = toPlain(original);
    expect(plain).toStrictEqual({
      paymentId: original.paymentId,
      method: { kind: 'card', lastFour: '1234' },
      steps: { sent: '1970-01-01T00:00:00.005Z' },
      big: '18446744073709551616',
      category: { name: 'a', children: [{ name: 'b', children: [] }] },
      rate: '0.1234567890123456789012',
      receipt: 'aGk=',
      scans: ['eA=='],
      tags: ['t'],
      shares: { a: '1' },
      fee: 5,
    });
    const back = fromPlain(Payment, JSON.parse(JSON.stringify(plain)));
    expect(toItem(back)).toEqual(toItem(make(Payment, { ...original, token: undefined })));
    expect([back.method.constructor, back.fee.constructor, back.category.children[0].constructor]).toEqual([
      Card,
      Money,
      Category,
    ]);
  });

  it('take an encoder for each type', () => {
    expect(toPlain(payment(), { encoders: { Date: (date) => date.getTime(), BigInt: Number } })).toMatchObject({
      steps: { sent: 5 },
      shares: { a: 1 },
    });
  });

  it('take only mapped properties, and name a value of the wrong type', () => {
    const read = fromPlain(Note, JSON.parse('{"id":"a","loaded":true,"admin":true,"__proto__":{"x":1}}'));
    expect(read).toStrictEqual(make(Note, { id: 'a' }));
    expect(() => fromPlain(Payment, { steps: { a: '3/4/2026' } })).toThrow(/^Payment\.steps\.a: expected an ISO date/);
    expect(() => fromPlain(Note, { title: { $ne: 1 } })).toThrow(/^Note\.title: expected a string/);
  });
});

describe('hooks', () => {
  it.each(creatingPaths(mapper, Note))('beforeSave runs for %s', async (_, write) => {
    const id = newId();
    await write({ id, title: 'Hello' });
    expect((await stored(Note, { id })).slug).toEqual({ S: 'hello' });
  });

  it('beforeSave sees the result of a patch or a mutation', async () => {
    const note = await mapper.create(Note, { id: newId(), title: 'A' });
    expect((await mapper.patch(Note, note, { title: 'B' })).slug).toBe('b');
    expect((await mapper.mutate(Note, note, (each) => (each.title = 'C'))).slug).toBe('c');
  });

  it('afterLoad runs on every read', async () => {
    const { id } = await mapper.create(Note, { id: newId() });
    const reads = [
      await mapper.get(Note, { id }),
      ...(await mapper.getMany(Note, [{ id }])),
      ...(await mapper.scan(Note).toArray()),
    ];
    for await (const note of mapper.scan(Note)) reads.push(note);
    expect(reads.every(({ loaded }) => loaded)).toBe(true);
  });

  it('beforeDelete can stop any delete', async () => {
    const note = await mapper.create(Note, { id: newId(), locked: true });
    for (const remove of [
      () => mapper.delete(note),
      () => mapper.delete(Note, { id: note.id }),
      () => mapper.batchDelete([note]),
      () => mapper.query(Note, { id: note.id }).deleteAll(),
      () => mapper.transaction((tx) => tx.delete(note)),
    ]) {
      await expect(remove()).rejects.toThrow(/locked/);
    }
    expect(await mapper.exists(Note, note)).toBe(true);
  });
});

it('populates simple, composite, listed and nested references with one batch for each step', async () => {
  await mapper.batchPut([
    make(Company, { country: 'no', number: 1 }),
    ...range(5).map((n) => make(User, { id: `u${n}`, country: 'no', companyNumber: n || undefined })),
  ]);
  const posts = range(50).map((n) =>
    make(Post, {
      id: `p${n}`,
      authorId: `u${n % 6}`,
      readerIds: ['u2', 'gone', 'u0'],
      comments: [make(Comment, { userId: 'u3' })],
    }),
  );
  operations();
  const full = await mapper.populate(posts, ['author.company', 'readers', 'comments.user']);
  expect(operations()).toEqual(range(4).map(() => 'BatchGetItem'));
  expect([full[1].author.company, full[0].author.company, full[5].author]).toStrictEqual([
    make(Company, { country: 'no', number: 1 }),
    undefined,
    undefined,
  ]);
  expect([full[0].readers.map(({ id }) => id), full[0].comments[0].user.id]).toEqual([['u2', 'u0'], 'u3']);
  expect([posts[1].author, posts[1].comments[0].user]).toEqual([undefined, undefined]);
  expect(toItem(full[1])).toEqual(toItem(posts[1]));
  expect(toPlain(full[1])).toMatchObject({ author: { company: { number: 1 } } });
  await expect(mapper.populate(posts[0], 'authorId')).rejects.toThrow(/Post\.authorId: it is not a reference/);
});
