import { createServer } from 'node:net';
import { once } from 'node:events';
import {
  ConditionFailedError,
  increment,
  TransactionFailedError,
  UnknownOutcomeError,
  UpdateExpression,
} from 'dynamapper';
import { failure, gather, harness, itTransacts, make, newClient, newId, range } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';
import { Account } from '../support/shop';

const { mapper, mapperWith } = harness(Account);
const proxy = faultProxy();
const faulty = (options = {}, clientOptions = {}) => mapperWith({ client: proxy.client(clientOptions), ...options });
const open = () => mapper.create(Account, { id: newId(), balance: 0 });
const balanceOf = async ({ id }) => (await mapper.find(Account, { id }, { readConsistency: 'strong' }))?.balance;
const onFirstWrite = (fault) => {
  let struck = false;
  proxy.fault = (operation) => (operation === 'GetItem' || struck ? undefined : ((struck = true), fault));
};

const addOne = new UpdateExpression();
addOne.add('balance', 1);
const writes = {
  patch: [(using, { id }) => using.patch(Account, { id }, { balance: increment(1) }), 1],
  put: [(using, account) => using.put(make(Account, { ...account, balance: 1 })), 1],
  update: [(using, account) => using.update(make(Account, { ...account, balance: 1 })), 1],
  mutate: [(using, { id }) => using.mutate(Account, { id }, (account) => account.balance++), 1],
  executeUpdateExpression: [(using, { id }) => using.executeUpdateExpression(addOne, { id }, Account), 1],
  create: [(using, account) => using.create(Account, { id: (account.id = newId()), balance: 1 }), 1],
  delete: [(using, account) => using.delete(account), undefined],
} as const;

describe.each(Object.keys(writes))('%s', (name) => {
  const [write, balance] = writes[name];

  it.each(['dropReply', 'cutBody', 'applyThen500'])(
    'is applied once and reported as unknown after %s',
    async (fault) => {
      const account = await open();
      onFirstWrite(fault);
      const error = await failure(write(faulty(), account));
      expect(error).toBeInstanceOf(UnknownOutcomeError);
      expect(error.message).toMatch(/To find out, read Account/);
      expect(await balanceOf(account)).toBe(balance);
    },
  );

  it('is retried after throttling or a conflict with a transaction', async () => {
    for (const fault of ['throttle', 'conflict']) {
      const account = await open();
      onFirstWrite(fault);
      await write(faulty(), account);
      expect(await balanceOf(account)).toBe(balance);
    }
  });

  itTransacts('resolves through a lost reply with exactlyOnce', async () => {
    const account = await open();
    onFirstWrite('dropReply');
    expect((await write(faulty({ exactlyOnce: true }), account)).balance).toBe(balance ?? 0);
    expect(await balanceOf(account)).toBe(balance);
  });
});

it('sends a version-checked write again after a lost request, since it cannot apply twice', async () => {
  const account = await open();
  proxy.script('dropRequest');
  expect((await faulty().put(account)).version).toBe(1);
});

it('does not take equal contents for proof that a stored write is its own', async () => {
  const account = await open();
  proxy.fault = async () => {
    proxy.script();
    await mapper.put(account);
    return 'dropRequest';
  };
  await expect(faulty().put(account)).rejects.toThrow(UnknownOutcomeError);
});

it('reports a failed condition as such when no attempt is in doubt', async () => {
  proxy.script('throttle');
  await expect(faulty().put(make(Account, { id: newId(), version: 3 }))).rejects.toThrow(ConditionFailedError);
});

it('does not rerun the function of a mutation after an unknown outcome', async () => {
  const change = jest.fn((account) => account.balance++);
  onFirstWrite('dropReply');
  await expect(faulty().mutate(Account, await open(), change)).rejects.toThrow(UnknownOutcomeError);
  expect(change).toHaveBeenCalledTimes(1);
});

it('reports a timeout, and an abort in flight, as unknown', async () => {
  const account = await open();
  proxy.script('hang', 'hang');
  const impatient = faulty({}, { requestHandler: { requestTimeout: 500, throwOnRequestTimeout: true } });
  await expect(writes.patch[0](impatient, account)).rejects.toThrow(UnknownOutcomeError);
  const controller = new AbortController();
  proxy.fault = () => (controller.abort(), 'hang');
  await expect(
    faulty().patch(Account, account, { balance: increment(1) }, { abortSignal: controller.signal }),
  ).rejects.toThrow(UnknownOutcomeError);
});

it('retries a refused connection, and reports it as not applied', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const endpoint = `http://127.0.0.1:${server.address()['port']}`;
  await once(server.close(), 'close');
  const error = await failure(
    writes.patch[0](mapperWith({ client: newClient({ endpoint, maxAttempts: 3 }) }), { id: 'a' }),
  );
  expect(error).not.toBeInstanceOf(UnknownOutcomeError);
  expect([error.message, error.$metadata.attempts]).toEqual([expect.stringContaining('ECONNREFUSED'), 3]);
});

it('retries reads, and leaves the client as it was', async () => {
  const account = await open();
  const client = proxy.client();
  const before = client.middlewareStack.identify();
  proxy.script('dropReply', 'cutBody', 'refuse500');
  expect(await mapperWith({ client }).get(account)).toEqual(account);
  expect(client.middlewareStack.identify()).toEqual(before);
});

it('keeps the calls of a client that caches middleware apart', async () => {
  const [using, account] = [faulty({}, { cacheMiddleware: true }), await open()];
  proxy.script(undefined, 'dropReply');
  await writes.patch[0](using, account);
  await expect(writes.patch[0](using, account)).rejects.toThrow(UnknownOutcomeError);
  expect((await writes.patch[0](using, account)).balance).toBe(3);
});

itTransacts('retries a transaction that met a conflict, within a bound', async () => {
  const account = await open();
  const add = (options?) =>
    faulty().transaction((tx) => tx.patch(Account, account, { balance: increment(1) }), options);
  proxy.script('conflict', 'conflict');
  await add();
  proxy.fault = () => 'conflict';
  const error = await failure(add({ maxAttempts: 2 }));
  expect(error).toBeInstanceOf(TransactionFailedError);
  expect([error.failures[0].reason, proxy.log.length, await balanceOf(account)]).toEqual(['conflict', 5, 1]);
});

itTransacts('gives the token of a transaction whose replies are all lost', async () => {
  const account = await open();
  const add = (using, options?) =>
    using.transaction((tx) => tx.patch(Account, account, { balance: increment(1) }), options);
  proxy.fault = () => 'dropReply';
  const { token } = await failure(add(faulty()));
  await add(mapper, { token });
  expect(await balanceOf(account)).toBe(1);
});

it.each([
  ['scan', (using) => using.scan(Account, { pageSize: 4 })],
  ['parallel scan', (using) => using.parallelScan(Account, 4, { pageSize: 4 })],
])('skips no row when a %s goes on after errors', async (_, read) => {
  await mapper.batchPut(range(40).map(() => make(Account, { id: newId() })));
  proxy.randomly(7, 0.3, ['deny']);
  const iterator = read(faulty());
  const seen = [];
  let errors = 0;
  for (let done = false; !done;) {
    try {
      for await (const { id } of iterator) seen.push(id);
      done = true;
    } catch {
      errors++;
    }
  }
  expect(errors).toBeGreaterThan(0);
  expect(seen.sort()).toEqual((await gather(mapper.scan(Account))).map(({ id }) => id).sort());
});
