import { runInNewContext } from 'node:vm';
import { buildSync } from 'esbuild';
import { scratch } from '../support/compile';

const SOURCE = `
  import { attribute, DynamoDbKeys, embed, fromPlain, hashKey, table, toPlain, type Strict } from 'dynamapper';
  class Line { @attribute({ type: 'Decimal' }) price; }
  class Gift { @attribute({ type: 'String' }) note; }
  @table('orders')
  class Order {
    declare [DynamoDbKeys]: Strict<{ hashKey: 'id' }>;
    @hashKey({ generate: 'ulid' }) id;
    @attribute({ type: 'Date' }) at;
    @attribute({ type: 'Binary' }) bytes;
    @attribute({ type: 'Set', memberType: 'Binary' }) hashes;
    @attribute({ memberType: embed(Line) }) lines;
    @attribute({ type: 'Union', members: { sold: embed(Line), given: embed(Gift) } }) deal;
    @attribute({ hidden: true }) secret;
  }
  globalThis.roundTrip = (text) => {
    const order = fromPlain(Order, JSON.parse(text));
    return JSON.stringify([toPlain(order), order instanceof Order, order.at.getUTCFullYear(), [...order.bytes]]);
  };`;

it('bundles classes with toPlain and fromPlain for a browser, in under 75 kB', () => {
  const stdin = { contents: SOURCE, loader: 'ts', resolveDir: scratch() } as const;
  const [{ text }] = buildSync({
    stdin,
    bundle: true,
    minify: true,
    platform: 'browser',
    target: 'es2022',
    write: false,
  }).outputFiles;
  expect(text.length).toBeLessThan(75_000);

  const warn = jest.fn();
  const page = { atob, btoa, TextEncoder, TextDecoder, console: { warn }, roundTrip: undefined };
  runInNewContext(text, page);
  const plain = {
    id: 'a',
    at: '2026-01-01T00:00:00.000Z',
    bytes: '/wA=',
    hashes: ['AQ==', 'Ag=='],
    lines: [{ price: '1.5' }],
  };
  expect(JSON.parse(page.roundTrip(JSON.stringify(plain)))).toEqual([plain, true, 2026, [255, 0]]);
  expect(() => page.roundTrip('{"secret":"s"}')).toThrow(/secret: it is hidden/);
  expect(() => page.roundTrip('{"at":"soon"}')).toThrow(/at: expected an ISO date/);
  expect(warn).not.toHaveBeenCalled();
});
