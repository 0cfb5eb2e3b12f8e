import { setTimeout as delay } from 'node:timers/promises';
import { inspect } from 'node:util';
import { defineModel } from 'dynamapper';
import { range } from '../support/engine';
import { cannedMapper, parsedShare } from './replies';

const Note = defineModel(class Note {}, {
  table: 'notes',
  attributes: { id: { keyType: 'HASH' }, text: { type: 'String' }, bytes: { type: 'Binary' } },
});
const items = range(50).map((n) => ({ id: { S: `n${n}` }, text: { S: 'x'.repeat(200) }, bytes: { B: 'AQ==' } }));
const decoded = items.map((item) => ({ ...item, bytes: { B: Uint8Array.of(1) } }));

describe.each([
  ['a scan', { Items: items }, (mapper) => mapper.scan(Note).toArray(), 'Items', (list) => list],
  [
    'a batch get',
    { Responses: { notes: items } },
    (mapper) =>
      mapper.getMany(
        Note,
        range(50).map((n) => ({ id: `n${n}` })),
      ),
    'Responses',
    (notes) => ({ notes }),
  ],
])('%s', (_, reply, read, member, holding) => {
  const body = Buffer.from(JSON.stringify(reply));

  function through(change, placing = {}, options = {}) {
    const { server, client, mapper } = cannedMapper(options);
    server.body = body;
    client.middlewareStack.add(
      (next) => async (args) => {
        const result = await next(args);
        return { ...result, output: change(result.output) ?? result.output };
      },
      placing,
    );
    return () => read(mapper);
  }

  it.each([false, true])(
    'is read from its bytes past a middleware that leaves the items alone (cached: %s)',
    async (cacheMiddleware) => {
      const call = through((output) => void output.$metadata, {}, { cacheMiddleware });
      for (let calls = 0; calls < 2; calls++) {
        const [notes, share] = await parsedShare(body, call);
        expect([notes.length, share < 0.2]).toEqual([50, true]);
      }
    },
  );

  describe.each([
    { step: 'initialize', priority: 'high' },
    { step: 'initialize', priority: 'low' },
    { step: 'deserialize', priority: 'high' },
  ])('with a middleware at %j', (placing) => {
    it('shows it the items, in a copy of the output too', async () => {
      const seen = [];
      await through((output) => void seen.push({ ...output }[member], structuredClone(output)[member]), placing)();
      expect(JSON.stringify(seen)).toBe(JSON.stringify([holding(decoded), holding(decoded)]));
    });

    it.each([
      ['changes an item', (output) => void ((output[member].notes ?? output[member])[0].text = { S: 'changed' })],
      [
        'replaces the items',
        (output) => void (output[member] = holding([{ id: { S: 'n0' }, text: { S: 'changed' } }])),
      ],
      [
        'replaces the output',
        (output) => ({ ...output, [member]: holding([{ id: { S: 'n0' }, text: { S: 'changed' } }]) }),
      ],
    ])('heeds it if it %s', async (_how, change) => {
      expect((await through(change, placing)())[0].text).toBe('changed');
    });
  });

  it('gives each call its own instances from an output that a middleware keeps', async () => {
    let kept;
    const call = through((output) => (kept ??= output));
    const [first, second] = [await call(), await call()];
    expect(second).toEqual(first);
    expect(second[0]).not.toBe(first[0]);
  });

  it("shows the items to the client's logger", async () => {
    const logger = { debug() {}, warn() {}, error() {}, info: jest.fn() };
    await through(() => undefined, {}, { logger })();
    expect(JSON.stringify(logger.info.mock.calls[0][0].output[member])).toContain('n49');
  });

  it('shows the items to a middleware that prints the output', async () => {
    let printed;
    await through((output) => void (printed = inspect(output, { depth: 5 })))();
    expect(printed).toContain("'n49'");
  });

  describe.each([false, true])('with a middleware in the place of the logger (cached: %s)', (cacheMiddleware) => {
    const placing = { name: 'loggerMiddleware', tags: ['LOGGER'], step: 'initialize', override: true };

    it('is read from its bytes if that copies the output for the default logger, as older SDKs do', async () => {
      const call = through((output) => void { ...output }, placing, { cacheMiddleware });
      for (let calls = 0; calls < 2; calls++) {
        const [notes, share] = await parsedShare(body, call);
        expect([notes.length, share < 0.2]).toEqual([50, true]);
      }
    });

    it('shows it the items if the logger is not the default one', async () => {
      const [seen, logger] = [[], { debug() {}, info() {}, warn() {}, error() {} }];
      await through((output) => void seen.push(...Object.keys(output)), placing, { cacheMiddleware, logger })();
      expect(seen).toContain(member);
    });

    it.each([[['LOGGER']], [[]]])('loses nothing if that hands on a copy, with the tags %j', async (tags) => {
      const notes = await through((output) => ({ ...output }), { ...placing, tags }, { cacheMiddleware })();
      expect(notes.filter((note) => note instanceof Note)).toHaveLength(50);
    });
  });

  it('works on a client whose logger middleware is removed', async () => {
    const { server, client, mapper } = cannedMapper();
    server.body = body;
    const before = await read(mapper);
    expect(client.middlewareStack.remove('loggerMiddleware')).toBe(true);
    expect(await read(mapper)).toEqual(before);
  });

  it('shows the items to a logger that starts to listen after its middleware is cached', async () => {
    const logger = { debug() {}, info() {}, warn() {}, error() {} };
    const { server, mapper } = cannedMapper({ logger, cacheMiddleware: true });
    server.body = body;
    await read(mapper);
    const info = (logger.info = jest.fn());
    await read(mapper);
    expect(JSON.stringify(info.mock.calls[0][0].output[member])).toContain('n49');
  });

  it('shows the items to a logger that is set later', async () => {
    const { server, client, mapper } = cannedMapper();
    server.body = body;
    await read(mapper);
    const info = jest.fn();
    client.config.logger = { debug() {}, info, warn() {}, error() {} };
    await read(mapper);
    expect(JSON.stringify(info.mock.calls[0][0].output[member])).toContain('n49');
  });
});

it('keeps an unmarked range key in the position of one segment when another segment shows it', async () => {
  let release;
  const held = new Promise((resolve) => (release = resolve));
  const handle = async ({ body }) => {
    const { Segment } = JSON.parse(typeof body === 'string' ? body : new TextDecoder().decode(body));
    if (Segment) await held;
    const reply = Segment
      ? { Items: [], LastEvaluatedKey: { id: { S: 'other' }, sk: { S: '1' } } }
      : { Items: items.map((item) => ({ ...item, sk: { S: '0' } })) };
    return { response: { statusCode: 200, headers: {}, body: Buffer.from(JSON.stringify(reply)) } };
  };
  const { mapper } = cannedMapper({ requestHandler: { handle } });
  const scan = mapper.parallelScan(Note, 2);
  await scan.next();
  release();
  await delay(100);
  await scan.next();
  expect(scan.scanState[0].lastEvaluatedKey).toEqual({ id: 'n1', sk: '0' });
  await scan.return();
});
