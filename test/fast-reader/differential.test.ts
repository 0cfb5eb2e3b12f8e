// Both ways to read a reply must give the same instances, cursors and errors.

import fc from 'fast-check';
import { defineModel, embed, fromItem, toItem } from 'dynamapper';
import { buildClass } from '../laws/generated/build-class';
import { mapValues, nodesOf } from '../laws/generated/description';
import { drawClass } from '../laws/generated/draw-class';
import { drawRows } from '../laws/generated/draw-row';
import { partsOf } from '../laws/generated/draw-value';
import { asItOnceWas } from '../laws/generated/oracle-history';
import { GROUP } from '../laws/generated/oracle-keys';
import { newRandom } from '../laws/generated/random';
import { toUserFields } from '../laws/generated/user-values';
import { range } from '../support/engine';
import { cannedMapper, described, describedError, parsedShare, scanned, spaced } from './replies';

const { server, mapper } = cannedMapper();

/** The share of a body that the fast reader leaves to `JSON.parse`. No instance is saved, since that parses its snapshot. */
async function shareOf(body, type) {
  server.body = body;
  const read = () => mapper.scan(type, { maxPages: 1, onInvalidItem: () => undefined }).toArray();
  return (await parsedShare(body, read))[1];
}

async function expectSame(body, read) {
  server.body = body;
  const fast = await read();
  server.body = spaced(body);
  const ordinary = await read();
  if (JSON.stringify(fast) !== JSON.stringify(ordinary)) expect([String(body), fast]).toEqual([String(body), ordinary]);
}

/** A generated class without the user's code, which the fast reader leaves alone. */
function plainClass(seed) {
  for (let attempt = 0; ; attempt++) {
    const model = drawClass(newRandom('plain', seed, attempt));
    const nodes = nodesOf(model);
    if (nodes.some(({ role }) => ['getter', 'echo', 'digest'].includes(role))) continue;
    for (const node of nodes) {
      for (const option of [
        'transform',
        'accessor',
        'wrapped',
        'filled',
        'encrypted',
        'unique',
        'constructed',
        'rearranged',
      ])
        delete node[option];
      if (['Csv', 'Box'].includes(node.type)) node.type = 'Boolean';
    }
    return [model, buildClass(model, 'things')];
  }
}

const base64 = (hex) => Buffer.from(hex, 'hex').toString('base64');

/** A value in wire form, with the members of its maps in any order. */
function wire(random, raw) {
  if (raw.L) return { L: raw.L.map((each) => wire(random, each)) };
  if (raw.BS) return { BS: raw.BS.map(base64) };
  if (!raw.M) return raw.B === undefined ? raw : { B: base64(raw.B) };
  const members = Object.entries(mapValues(raw.M, (each) => wire(random, each)));
  return { M: Object.fromEntries(random.some(members, members.length)) };
}

function drawItems(random, model, count) {
  const rows = range(count).flatMap(() => drawRows(random, model, random.pick(partsOf(model))));
  return rows.map((row) => wire(random, { M: asItOnceWas(model, row, random.pick([0, 0, 0, 3])) }).M);
}

function pageOf(random, Items) {
  const { pk, sk } = Items.at(-1) ?? {};
  const members = Object.entries({
    Items,
    Count: Items.length,
    ScannedCount: 40,
    LastEvaluatedKey: random.chance(0.5) && pk ? { pk, sk } : undefined,
  });
  return Buffer.from(JSON.stringify(Object.fromEntries(random.some(members, 4))));
}

it('reads the pages and batches of generated classes as the ordinary path does', async () => {
  const shares = [];
  for (const seed of range(250)) {
    const [[model, type], random] = [plainClass(seed), newRandom('page', seed)];
    const items = drawItems(random, model, 16);
    const page = pageOf(random, items);
    await expectSame(page, () => scanned(mapper, type));
    shares.push(await shareOf(page, type));
    const keys = partsOf(model).map((part) => toUserFields(model, { group: GROUP, part }));
    const wanted = random.chance(0.2) ? [...keys, keys[0]] : keys;
    await expectSame(Buffer.from(JSON.stringify({ Responses: { things: items }, UnprocessedKeys: {} })), () =>
      mapper.getMany(type, wanted).then((found) => found.map(described), describedError),
    );
  }
  expect(shares.filter((share) => share < 0.9).length).toBeGreaterThan(100);
});

const [text, number] = [{ type: 'String' }, { type: 'Number' }] as const;
class Node {}
defineModel(Node, { attributes: { name: text, children: { type: 'List', memberType: embed(() => Node) } } } as never);
const Sample = defineModel(class Sample {}, {
  table: 'samples',
  attributes: {
    id: { ...text, keyType: 'HASH' },
    text,
    number,
    exact: { ...number, exact: true },
    untyped: {},
    at: { type: 'Date', format: 'iso' },
    tags: { type: 'Set', memberType: 'String' },
    counts: { type: 'Map', memberType: number },
    labels: { type: 'Record', memberType: text },
    tree: embed(Node),
    odd: { ...text, attributeName: 'å "b"\\\n*/' },
  },
});
const padded = (items) => Buffer.from(`{"Items":[${items}],"Padding":"${'x'.repeat(1024)}"}`);
const escaped = (json) =>
  json.replace(/[\u0080-\uffff/]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

it('reads any text, number, date and map key as the ordinary path does', async () => {
  const strings = fc.oneof(
    fc.string({ unit: 'binary', maxLength: 30 }),
    fc.string({ maxLength: 30 }),
    fc.constant('\ud83d'),
  );
  const numbers = fc.oneof(
    fc.stringMatching(/^-?\d{0,9}\.?\d{0,9}$/),
    fc.double().map(String),
    fc.constantFrom('-0', '1e3', ' 1', '0x10'),
  );
  const dates = fc.oneof(
    fc.date({ min: new Date('1960'), max: new Date('2500'), noInvalidDate: true }).map((date) => date.toISOString()),
    fc.stringMatching(/^(1970|2000|2024|2100)-[01]\d-[0-3]\d[T ][0-2]\d:[056]0:[056]0\.\d{3}Z$/),
  );
  const names = fc.oneof(strings, fc.constantFrom('__proto__', 'constructor', '2', '1'));
  const [S, N] = [strings.map((each) => ({ S: each })), numbers.map((each) => ({ N: each }))];
  const attribute = fc.oneof(
    fc.tuple(fc.constantFrom('text', 'untyped', 'unmapped', 'å "b"\\\n*/'), S),
    fc.tuple(fc.constantFrom('number', 'exact', 'untyped', 'text'), N),
    fc.tuple(
      fc.constant('at'),
      dates.map((each) => ({ S: each })),
    ),
    fc.tuple(
      fc.constant('tags'),
      fc.array(strings, { maxLength: 3 }).map((SS) => ({ SS })),
    ),
    fc.tuple(
      fc.constant('counts'),
      fc.dictionary(names, N, { maxKeys: 3 }).map((M) => ({ M })),
    ),
    fc.tuple(
      fc.constant('labels'),
      fc.dictionary(names, S, { maxKeys: 3 }).map((M) => ({ M })),
    ),
  );
  // An attribute may come twice.
  const item = fc.array(attribute, { maxLength: 3 }).map((entries) => {
    const members = [['id', { S: 'a' }], ...entries].map((entry) =>
      entry.map((each) => JSON.stringify(each)).join(':'),
    );
    return `{${members}}`;
  });
  await fc.assert(
    fc.asyncProperty(fc.array(item, { maxLength: 10 }), fc.boolean(), async (items, escapes) => {
      await expectSame(padded(escapes ? items.map(escaped) : items), () => scanned(mapper, Sample));
    }),
    { seed: 1, numRuns: 800 },
  );
});

const ITEM = JSON.stringify({
  id: { S: 'sample-0000000001' },
  text: { S: 'Tromsø, "north"' },
  number: { N: '-12.5' },
  untyped: { L: [{ BOOL: true }, { NULL: true }, { B: 'AQ==' }] },
  at: { S: '2026-03-04T05:06:07.089Z' },
  tags: { SS: ['a', 'b'] },
  counts: { M: { a: { N: '1' } } },
  tree: { M: { name: { S: 'root' }, children: { L: [{ M: { name: { S: 'leaf' } } }] } } },
  unmapped: { M: { list: { NS: ['1', '2'] }, text: { S: 'a\nb' } } },
});

it('leaves little of an ordinary page to JSON.parse', async () => {
  const page = padded(range(100).map((n) => ITEM.replace('sample', `sample-${n}`)));
  await expectSame(page, () => scanned(mapper, Sample));
  expect(await shareOf(page, Sample)).toBeLessThan(0.25);
});

it('reads short text and dates at any place in a long page', async () => {
  const item = (n: number) =>
    JSON.stringify({ id: { S: `id-${n}` }, at: { S: new Date(1e12 + n * 1_000_003).toISOString() } });
  const items = range(400).map(item);
  for (const shift of range(70)) {
    const first = JSON.stringify({ id: { S: 'a' }, text: { S: 'x'.repeat(shift) } });
    server.body = padded([first, ...items]);
    const [[, ...read], share] = await parsedShare(server.body, () => mapper.scan(Sample).toArray());
    expect(share).toBeLessThan(0.1);
    expect(JSON.stringify(read)).toBe(JSON.stringify(items.map((each) => mapValues(JSON.parse(each), ({ S }) => S))));
  }
});

it('reads a stored date as `new Date` does', () => {
  const dates = fc.oneof(
    fc.date({ noInvalidDate: true }).map((date) => date.toISOString()),
    fc.date({ min: new Date('1960'), max: new Date('9999'), noInvalidDate: true }).map((date) => date.toISOString()),
    fc.stringMatching(/^(1970|2000|2024|2100)-[01]\d-[0-3]\dT[0-2][\d:]:[056/]0:[056]0\.\d\d[\d:/]Z$/),
  );
  function timeOf(S: string): number {
    try {
      return (fromItem(Sample, { id: { S: 'a' }, at: { S } }) as { at: Date }).at.getTime();
    } catch {
      return NaN;
    }
  }
  fc.assert(
    fc.property(dates, (date) => Object.is(timeOf(date), Date.parse(date))),
    { seed: 1, numRuns: 5000 },
  );
});

describe('a damaged body ends as on the ordinary path', () => {
  const body = Buffer.from(
    `{"Padding":"${'x'.repeat(1024)}","Items":[${ITEM},${ITEM.replace('sample', 'second')}],"Count":2}`,
  );
  const start = body.indexOf('"Items"');
  const check = (damaged) => expectSame(damaged, () => scanned(mapper, Sample));

  it('when it is cut anywhere, with the rest still in memory behind it', async () => {
    for (let end = start; end < body.length; end++) {
      await check(body.subarray(0, end));
      server.body = body.subarray(0, end);
      expect(await scanned(mapper, Sample)).toEqual([expect.stringContaining('is not what DynamoDB returns')]);
    }
  });

  it('when bytes are changed, added or dropped', async () => {
    const random = newRandom('mutations');
    for (let run = 0; run < 3000; run++) {
      const bytes = [...body];
      for (let left = 1 + random.below(2); left > 0; left--) {
        const byte = random.chance(0.8) ? random.pick([...Buffer.from('"\\{}[],: \n0.-SNMLu')]) : random.below(256);
        bytes.splice(start + random.below(body.length - start), random.below(2), ...(random.chance(0.8) ? [byte] : []));
      }
      await check(Buffer.from(bytes));
    }
  });

  it.each([30, 50, 100_000])('when it is nested %i levels deep', async (depth) => {
    const nested = (open, close) => `${open.repeat(depth)}{"M":{}}${close.repeat(depth)}`;
    for (const name of ['untyped', 'unmapped'])
      await check(padded(`{"id":{"S":"a"},"${name}":${nested('{"L":[', ']}')}}`));
    await check(padded(`{"id":{"S":"a"},"tree":${nested('{"M":{"children":{"L":[', ']}}}')}}`));
    await check(padded('['.repeat(depth)));
  });

  it.each([
    ['items that only seem to be the page', `{"Other":{"Items":[${ITEM}]},"Items":[],"Padding":"${'x'.repeat(1024)}"}`],
    ['the items twice', `{"Items":[${ITEM}],"Items":[${ITEM},${ITEM}],"Padding":"${'x'.repeat(1024)}"}`],
    [
      'spaces everywhere',
      JSON.stringify({ Items: range(4).map(() => JSON.parse(ITEM)) }, null, 2).replace('"Items": ', '"Items":'),
    ],
    ['a mapped name in escapes', String(padded('{"id":{"S":"a"},"\\u0074ext":{"S":"b"}}'))],
  ])('when it has %s', (_, given) => check(Buffer.from(given)));
});

it('reads items that lack a property with an initial value, and does not take that for a change', async () => {
  let made = 0;
  class Counted {
    serial = ++made;
    marks = [made];
    notes: string[] = [];
  }
  defineModel(Counted, {
    table: 'counted',
    attributes: {
      id: { ...text, keyType: 'HASH' },
      serial: number,
      marks: { type: 'List', memberType: number },
      notes: { type: 'List', memberType: text },
    },
  } as never);
  const body = padded(range(40).map((n) => JSON.stringify({ id: { S: `${n}`.repeat(60) } })));
  for (const isFast of [true, false]) {
    server.body = isFast ? body : spaced(body);
    const [[same, edited], share] = await parsedShare(body, () => mapper.scan(Counted).toArray());
    edited.notes.push('new');
    expect(share < 0.5).toBe(isFast);
    expect(toItem(same)).toEqual({ id: { S: '0'.repeat(60) } });
    expect(toItem(edited)).toEqual({ id: { S: '1'.repeat(60) }, notes: { L: [{ S: 'new' }] } });
  }
});
