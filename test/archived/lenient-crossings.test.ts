import * as ours from 'dynamapper';
import { make } from '../support/engine';
import { hash, sort, text, world } from '../support/lenient-world';
import { warningLog } from '../support/warnings';

// What the archived mapper allowed, beside the calls and options that it never had.

const warnings = warningLog();
const key = { pk: 'a', sk: 1 };

it('keeps what the schema of a loaded instance adds, and transforms it once', async () => {
  const { mapper, stored } = await world(ours);
  class Payment {
    kind;
    get [ours.DynamoDbTable]() {
      return 'rows';
    }
    get [ours.DynamoDbSchema]() {
      const pin = { ...text, set: (value) => `h(${value})` };
      return { pk: hash, sk: sort, kind: text, note: text, pin, ...(this.kind === 'card' && { digits: text }) };
    }
  }
  await mapper.put(make(Payment, { ...key, kind: 'card', pin: '1', digits: '4242' }));
  for (const write of ['update', 'put'])
    await mapper[write](Object.assign(await mapper.get(Payment, key), { note: write }));
  expect(await stored()).toMatchObject([{ pin: { S: 'h(1)' }, digits: { S: '4242' }, note: { S: 'put' } }]);
  await mapper.mutate(Payment, key, (payment) => (payment.digits = '1111'));
  expect(await stored()).toMatchObject([{ pin: { S: 'h(1)' }, digits: { S: '1111' } }]);
});

it('takes a value for a shared attribute before a default, and warns of two values', async () => {
  const { mapper } = await world(ours);
  class Task {
    state = 'new';
  }
  const attributes = {
    pk: hash,
    sk: sort,
    status: text,
    state: { ...text, attributeName: 'status', defaultProvider: () => 'new' },
  };
  ours.defineModel(Task, { table: 'rows', attributes } as never);
  expect(await mapper.create(Task, { ...key, status: 'paid' })).toMatchObject({ state: 'paid' });
  expect(await mapper.patch(Task, { pk: 'a', sk: 2 }, { status: 'due' }, { upsert: true })).toMatchObject({
    state: 'due',
  });
  expect(warnings).toEqual([]);
  await mapper.put(make(Task, { ...key, status: 'one', state: 'two' }));
  expect(warnings).toEqual([expect.stringMatching(/Task.status and Task.state share an attribute/)]);
});

it('saves the migration of a shared attribute whole', async () => {
  const { mapper, stored } = await world(ours);
  class Price {
    price;
    layout;
    migrate() {
      if (!this.layout) [this.price, this.layout] = [this.price * 100, 2];
    }
  }
  const number = { type: 'Number' };
  const attributes = { pk: hash, sk: sort, price: number, cost: { ...number, attributeName: 'price' }, layout: number };
  ours.defineModel(Price, { table: 'rows', attributes, hooks: { afterLoad: 'migrate' } } as never);
  for (const write of ['update', 'put']) {
    await mapper.put(make(Price, { ...key, price: 5 }));
    await mapper[write](await mapper.get(Price, key));
    expect(await stored()).toMatchObject([{ price: { N: '500' }, layout: { N: '2' } }]);
  }
});

it('saves whichever of two properties with one attribute was changed', async () => {
  const { mapper, define, stored } = await world(ours);
  const type = define({ pk: hash, sk: sort, title: { ...text, attributeName: 'note' }, note: text });
  await mapper.put(make(type, { ...key, note: 'first' }));
  const ways = {
    put: async (changes) => mapper.put(Object.assign(await mapper.get(type, key), changes)),
    update: async (changes) => mapper.update(Object.assign(await mapper.get(type, key), changes)),
    patch: (changes) => mapper.patch(type, key, changes),
    mutate: (changes) => mapper.mutate(type, key, (row) => void Object.assign(row, changes)),
  };
  for (const [way, write] of Object.entries(ways)) {
    for (const property of ['title', 'note']) {
      await write({ [property]: way + property });
      expect((await stored())[0].note).toEqual({ S: way + property });
    }
  }
});

it('leaves alone what the schema of a loaded instance declares otherwise', async () => {
  const { mapper, stored } = await world(ours);
  class Account {
    language;
    balance = 0;
    get [ours.DynamoDbTable]() {
      return 'rows';
    }
    get [ours.DynamoDbSchema]() {
      const isFull = !!this.language;
      const title = { ...text, attributeName: `title_${this.language ?? 'en'}` };
      const card = { ...text, get: () => '***', required: isFull };
      const more = { type: 'Document', members: { a: text, ...(isFull && { b: text }) } };
      return {
        pk: hash,
        sk: sort,
        language: text,
        note: text,
        title,
        card,
        more,
        ...(isFull && { balance: { type: 'Number' } }),
      };
    }
  }
  await mapper.put(
    make(Account, { ...key, language: 'fr', title: 'Salut', card: '4242', more: { a: 'a', b: 'b' }, balance: 50 }),
  );
  await mapper.update(make(Account, { ...key, title: 'Hello' }), { onMissing: 'skip' });
  const [before] = await stored();
  await mapper.update(Object.assign(await mapper.get(Account, key), { note: 'n' }));
  expect(await stored()).toEqual([{ ...before, note: { S: 'n' } }]);
  await expect(mapper.mutate(Account, key, (account) => (account.language = 'de'))).rejects.toThrow(
    /Use get and update/,
  );
});

it('takes null for no value in a shared attribute', async () => {
  const { mapper, define } = await world(ours);
  const type = define({ pk: hash, sk: sort, note: text, title: { ...text, attributeName: 'note' } });
  expect(await mapper.create(type, { ...key, note: 'x', title: null })).toMatchObject({ title: 'x' });
});
