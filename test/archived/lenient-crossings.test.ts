import * as ours from 'dynamapper';
import { make } from '../support/engine';
import { hash, sort, text, world } from '../support/lenient-world';

// What the archived mapper allowed, beside the calls and options that it never had.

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
  await mapper.mutate(Account, key, (account) => (account.language = 'de'));
  expect(await stored()).toEqual([{ ...before, note: { S: 'n' }, language: { S: 'de' } }]);
});
