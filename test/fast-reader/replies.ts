import { inspect } from 'node:util';
import { DataMapper, defineModel, toItem } from 'dynamapper';
import { newClient } from '../support/engine';

/** A mapper whose client does all its work, and gets `server.body` as the reply to every request. */
export function cannedMapper(options = {}) {
  const server = { body: Buffer.alloc(0) as Buffer };
  const handle = async () => ({ response: { statusCode: 200, headers: {}, body: server.body.subarray() } });
  const client = newClient({ requestHandler: { handle }, maxAttempts: 1, ...options });
  return { server, client, mapper: new DataMapper({ client }) };
}

// The fast reader starts once a process has read some pages.
beforeAll(async () => {
  const { server, mapper } = cannedMapper();
  server.body = Buffer.from(JSON.stringify({ Items: [], Padding: 'x'.repeat(50_000) }));
  await mapper.scan(defineModel(class {}, { table: 'any', attributes: { id: { keyType: 'HASH' } } })).toArray();
});

/** The same JSON with a space before its items, which only the ordinary path takes. */
export const spaced = (body) =>
  Buffer.from(body.toString('latin1').replace(/("Items":|"Responses":)/g, '$1 '), 'latin1');

/** All that can be seen of a value: classes, the order of properties, and the sign of zero. */
export const shown = (value) => inspect(value, { depth: 50, maxArrayLength: null, maxStringLength: null });

/** An instance as it looks, and as it would be stored, which tells what it remembers of its item. */
export function described(instance) {
  try {
    return [
      shown(instance),
      instance && shown(toItem(instance)).replace(/'[\da-f-]{36}'|\d{10,13}(\.\d+)?|'202[6-9]-[^']+Z'/g, 'new'),
    ];
  } catch (error) {
    return [shown(instance), error.message];
  }
}

/** The parser's own message holds a position, which the space moves. And a stack does not always end at one depth. */
export const describedError = ({ name, message }) =>
  name === 'SyntaxError' ? name : `${name}: ${message.replace(/(\[0\]){100,}/, '[deep]')}`;

/** Each instance of a scan's first page with the cursor after it, and then how it ended. */
export async function scanned(mapper, type) {
  const seen = [];
  const items = mapper.scan(type, { maxPages: 1, onInvalidItem: (error) => void seen.push(describedError(error)) });
  try {
    for await (const instance of items) seen.push([described(instance), items.cursor]);
    seen.push([items.count, items.scannedCount, items.cursor]);
  } catch (error) {
    seen.push(describedError(error));
  }
  return seen;
}

/** The share of a body that goes through `JSON.parse` during some work. */
export async function parsedShare(body, work) {
  const spy = jest.spyOn(JSON, 'parse');
  try {
    const result = await work();
    return [result, spy.mock.calls.reduce((total, [text]) => total + String(text).length, 0) / body.length];
  } finally {
    spy.mockRestore();
  }
}
