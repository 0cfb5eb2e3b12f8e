import { append, changesFromPlain, defineModel, embed, fromPlain, increment, toPlain } from 'dynamapper';
import { harness, make, newId } from '../support/engine';
import { creatingPaths } from '../support/write-paths';
import { classIn, shown, styles } from './constructed-classes';

const [text, number] = [{ type: 'String' }, { type: 'Number' }] as const;
const id = { ...text, keyType: 'HASH' } as const;

describe.each(styles)('an embedded class with %s', (style) => {
  const seen = [];
  const Shop = defineModel(class Shop {}, { table: 'shops', attributes: { id } });
  const Money = classIn(style, 'Money', {
    attributes: {
      amount: { ...number, min: 0 },
      currency: { ...text, defaultProvider: () => 'EUR' },
      code: { ...text, set: (value) => `#${value}` },
      shopId: text,
    },
    references: { shop: { target: () => Shop, key: 'shopId' } },
  });
  const Voucher = classIn(style, 'Voucher', { attributes: { worth: embed(Money) } });
  const attributes = {
    id,
    total: embed(Money),
    lines: { type: 'List', memberType: embed(Money) },
    byName: { type: 'Map', memberType: embed(Money) },
    payment: { type: 'Union', members: { cash: embed(Money), voucher: embed(Voucher) } },
  };
  const Order = defineModel(class Order {}, { table: 'orders', attributes } as never);
  const Watched = defineModel(
    class Watched {
      total;
      saving() {
        seen.push(['beforeSave', shown(this.total.with({}))]);
      }
      loaded() {
        seen.push(['afterLoad', shown(this.total.with({}))]);
      }
    },
    {
      table: 'watched',
      hooks: { beforeSave: 'saving', afterLoad: 'loaded' },
      attributes: {
        id,
        total: { ...embed(Money), validate: (total) => void seen.push(['validate', shown(total.with({}))]) },
        label: { ...text, computed: { from: ['total'], value: ({ total }) => JSON.stringify(shown(total.with({}))) } },
      },
    } as never,
  );
  const { mapper, stored, store } = harness(Order, Shop, Watched);

  const euros = (amount, more = {}) => new Money({ amount, currency: 'EUR', ...more });
  const fresh = () => ({
    id: newId(),
    total: euros(1),
    lines: [euros(2), euros(3)],
    byName: new Map([['a', euros(4)]]),
    payment: new Voucher({ worth: euros(5) }),
  });

  it.each(creatingPaths(mapper, Order))(
    'is stored by %s, in an object, a list, a map and a union',
    async (_, write) => {
      const values = fresh();
      await write(values);
      expect(shown(await mapper.get(Order, values))).toEqual(shown(values));
      await expect(write({ ...fresh(), lines: [euros(-1)] })).rejects.toThrow(/lines\[0\]\.amount/);
    },
  );

  it('is made from plain values, with its defaults', async () => {
    const order = await mapper.create(Order, { id: newId(), total: { amount: 1 }, lines: [new Money({ amount: 2 })] });
    expect(shown([order.total, order.lines])).toEqual(shown([euros(1), [euros(2)]]));
  });

  it('is patched in its parts', async () => {
    const values = fresh();
    await mapper.create(Order, values);
    await mapper.patch(Order, values, { 'total.amount': increment(9), 'byName.a.code': 'c', lines: append(euros(7)) });
    const order = await mapper.patch(Order, values, { 'lines[0].amount': 0, payment: euros(8) });
    const byName = new Map([['a', euros(4, { code: '#c' })]]);
    const lines = [euros(0), euros(3), euros(7)];
    expect(shown(order)).toEqual(shown({ id: values.id, total: euros(10), lines, byName, payment: euros(8) }));
  });

  it('is made by a patch of a part of it', async () => {
    const order = await mapper.create(Order, { id: newId() });
    expect(shown((await mapper.patch(Order, order, { 'total.amount': 1 })).total)).toEqual(shown(euros(1)));
  });

  it('is handed to mutate as a real instance, which can be replaced or moved', async () => {
    const values = { ...fresh(), lines: [euros(2, { code: 'c' }), euros(3)] };
    await mapper.create(Order, values);
    const order = await mapper.mutate(Order, values, (each) => {
      expect(shown([each.total, each.payment])).toEqual(shown([values.total, values.payment]));
      each.total = each.total.with({ amount: 9 });
      each.lines.reverse();
    });
    expect(shown([order.total, order.lines])).toEqual(shown([euros(9), [euros(3), euros(2, { code: '#c' })]]));
  });

  it('keeps its stored form where it is left alone', async () => {
    const key = { id: newId() };
    const total = { M: { amount: { N: '1' }, currency: { S: 'EUR' }, code: { S: '#c' }, extra: { N: '1' } } };
    const item = { id: { S: key.id }, total, lines: { L: [total] } };
    await store(Order, item);
    await mapper.put(await mapper.update(await mapper.get(Order, key)));
    await mapper.mutate(Order, key, (order) => (order.payment = euros(1)));
    expect(await stored(Order, key)).toMatchObject(item);
  });

  it('is read in part, and then cannot erase what was not read', async () => {
    const values = fresh();
    await mapper.create(Order, values);
    const part = await mapper.get(Order, values, { projection: ['total.amount'] });
    expect(shown(part.total)).toEqual({ is: 'Money', amount: 1 });
    await expect(mapper.update(Object.assign(part, { payment: euros(2) }))).rejects.toThrow(/payment: it was not read/);
    expect(shown(await mapper.get(Order, values))).toEqual(shown(values));
    const wider = await mapper.get(Order, values, { projection: ['total.amount', 'payment'] });
    await mapper.update(Object.assign(wider, { payment: euros(2) }));
    expect(shown(await mapper.get(Order, values))).toEqual(shown({ ...values, payment: euros(2) }));
  });

  it('is an operand of a condition', async () => {
    const values = fresh();
    await mapper.create(Order, values);
    const countOf = (total) => mapper.count(Order, { id: values.id }, { filter: { total } });
    expect([await countOf(euros(1)), await countOf(euros(2))]).toEqual([1, 0]);
  });

  it('goes to JSON and back, and is changed by a merge patch', async () => {
    const values = fresh();
    const plain = JSON.parse(JSON.stringify(toPlain(await mapper.create(Order, values))));
    expect(shown(fromPlain(Order, plain))).toEqual(shown(values));
    const body = { total: { amount: 7 }, lines: [{ amount: 8 }] };
    const order = await mapper.patch(Order, values, changesFromPlain(Order, body, { allow: ['total', 'lines'] }));
    expect(shown(order)).toEqual(shown({ ...values, total: euros(7), lines: [euros(8)] }));
  });

  it('is populated', async () => {
    const shop = await mapper.create(Shop, { id: newId() });
    const order = make(Order, { id: 'o', lines: [euros(1, { shopId: shop.id })] });
    const { lines } = await mapper.populate(order, 'lines.shop');
    expect(shown(lines)).toEqual(shown([euros(1, { shopId: shop.id, shop })]));
  });

  it.each(
    Object.entries({
      put: (key) => mapper.put(Watched, { ...key, total: euros(2) }),
      update: (key) => mapper.update(make(Watched, { ...key, total: euros(2) })),
      patch: (key) => mapper.patch(Watched, key, { 'total.amount': 2 }),
      mutate: (key) => mapper.mutate(Watched, key, (each) => (each.total = euros(2))),
    }),
  )('has working methods in the hooks, rules and computed values of its holder, on %s', async (_, write) => {
    const key = { id: newId() };
    await mapper.create(Watched, { ...key, total: euros(1) });
    seen.length = 0;
    expect(JSON.parse((await write(key)).label)).toEqual(shown(euros(2)));
    expect(new Set(seen.map(([name, { is }]) => `${name} ${is}`))).toEqual(
      new Set(['beforeSave Money', 'validate Money', 'afterLoad Money']),
    );
  });
});
