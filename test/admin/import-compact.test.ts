// An item on one line with no spaces is read by quicker code than any other. Both must send the same, and refuse alike.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DataMapper } from 'dynamapper';
import { importTable } from 'dynamapper/admin';
import { newRandom } from '../laws/generated/random';
import { scratch } from '../support/compile';
import { newClient, range } from '../support/engine';

const Table = {
  KeySchema: [{ AttributeName: 'id', KeyType: 'HASH' }],
  AttributeDefinitions: [{ AttributeName: 'id', AttributeType: 'S' }],
};
let sent = [];

async function handle({ headers, body }) {
  const text = typeof body === 'string' ? body : new TextDecoder().decode(body);
  if (headers['x-amz-target'].endsWith('BatchWriteItem')) sent.push(text);
  const reply = text === '{"TableName":"things"}' ? { Table } : { UnprocessedItems: {} };
  return { response: { statusCode: 200, headers: {}, body: Buffer.from(JSON.stringify(reply)) } };
}

const mapper = new DataMapper({ client: newClient({ requestHandler: { handle } }) });
const file = join(scratch(), 'items.json');

async function outcomeOf(text) {
  sent = [];
  const notices = [];
  writeFileSync(file, text);
  const result = await importTable(mapper, 'things', file, { onNotice: (each) => notices.push(each) }).catch(
    ({ message }) => message,
  );
  return { result, notices, sent };
}

/** The tab after each line's first brace is what sends it the ordinary way. */
async function expectSame(lines) {
  const quick = await outcomeOf(lines.map((line) => `{${line}\n`).join(''));
  expect([lines, quick]).toEqual([lines, await outcomeOf(lines.map((line) => `{\t${line}\n`).join(''))]);
  return quick;
}

const NAMES = ['a', 'ab', 'abc', 'abcd', 'abxd', 'S', 'Item', 'é', '7', 'a\\u0062', 'a\\"', 'constructor', 'Metadata'];
const TEXTS = ['', 'x', 'a longer text, {with} [brackets]', '\\"', '\\\\', '\\n\\u00e9', '東京🏠', '\\ud800'];
const NUMBERS = ['0', '-1', '12.5', '0.001', '1234567890123456789', '1.50', '-0', '007', '1e3', '9'.repeat(38)];
const FAULTY = [
  ...['{"N":"x"}', `{"N":"${'9'.repeat(39)}"}`, '{"N":1}', '{"S":1}', '{"SS":[]}', '{"NULL":false}', '{"S":"\\x"}'],
  ...['{"S":"a","N":"1"}', '{}', '"a"', '{"M":{"":{"S":""}}}', '{"M":{"__proto__":{"S":""}}}', '{"M":SS":["a"]}'],
];

function drawValue(random, depth) {
  const several = (draw, least = 0) => range(least + random.below(3)).map(draw);
  const quoted = (choices) => `"${random.pick(choices)}"`;
  if (random.chance(0.02)) return random.pick(FAULTY);
  return random.pick([
    () => `{"S":${quoted(TEXTS)}}`,
    () => `{"N":${quoted(NUMBERS)}}`,
    () => random.pick(['{"BOOL":true}', '{"BOOL":false}', '{"NULL":true}', '{"B":"AAE="}']),
    () => `{"SS":[${several(() => quoted(TEXTS), 1)}]}`,
    () => `{"NS":[${several(() => quoted(NUMBERS), 1)}]}`,
    () => `{"L":[${depth > 2 ? '' : several(() => drawValue(random, depth + 1))}]}`,
    () => `{"M":{${depth > 2 ? '' : several(() => `${quoted(NAMES)}:${drawValue(random, depth + 1)}`)}}}`,
  ])();
}

/** A line, without its first brace. */
function drawLine(random) {
  const attributes = range(random.below(4)).map(() => `"${random.pick(NAMES)}":${drawValue(random, 0)}`);
  const members = random.some([`"id":{"S":"k${random.below(20)}"}`, ...attributes], 9);
  const line = random.chance(0.5) ? `"Item":{${members}}}` : `${members}}`;
  if (!random.chance(0.1)) return line;
  const at = random.below(line.length);
  return line.slice(0, at) + random.pick(['', ...'"\\{}[],: \n\r']) + line.slice(at + random.below(2));
}

it('sends the same requests, notices and errors for drawn and damaged lines', async () => {
  let accepted = 0;
  for (const seed of range(400)) {
    const random = newRandom('compact', seed);
    const { result } = await expectSame(range(4).map(() => drawLine(random)));
    if (result.items === 4) accepted++;
  }
  expect(accepted).toBeGreaterThan(100);
  expect(accepted).toBeLessThan(350);
});

it.each([
  ['"L":[', ']'],
  ['"M":{"a":', '}'],
])('holds nested %s to the same depth', async (opening, closing) => {
  const results = [];
  for (const inner of ['{"S":"x"}', '{"L":[]}', '{"SS":["x"]}'])
    for (const depth of [30, 31, 32, 33, 5000]) {
      const value = `{${opening}`.repeat(depth) + inner + `${closing}}`.repeat(depth);
      results.push((await expectSame([`"id":{"S":"a"},"v":${value}}`])).result.items);
    }
  expect(results).toEqual(range(3).flatMap(() => [1, 1, undefined, undefined, undefined]));
});

it('leaves most of an export unparsed, wherever its chunks end', async () => {
  const lines = range(3000).map((n) => `"Item":{"id":{"S":"k${n}"},"tags":{"SS":["${'é'.repeat(n % 50)}"]}}}`);
  expect((await expectSame(lines)).result.items).toBe(3000);
  const parse = jest.spyOn(JSON, 'parse');
  await outcomeOf(lines.map((line) => `{${line}\n`).join(''));
  const parsed = parse.mock.calls.filter(([text]) => String(text).includes('"tags"'));
  parse.mockRestore();
  expect(parsed.length).toBeLessThan(10);
});
