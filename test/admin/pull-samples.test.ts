import * as dynamapper from 'dynamapper';
import { pull } from '../../src/admin/pull/pull';
import { seeded } from '../support/fault-proxy';
import { classesIn } from '../support/pulled';

// Samples that a local engine cannot hold, or only slowly, come from a client that answers from memory.

const { DataMapper, fromItem, toItem } = dynamapper;
const range = (length) => Array.from({ length }, (_, index) => index);
const key = (AttributeName, KeyType = 'HASH') => ({ AttributeName, KeyType });
const ALL = { ProjectionType: 'ALL' };

async function pullFrom(items, { ttl = undefined, indexKeys = [], Projection = ALL, sample = 1000 } = {}) {
  const KeySchema = [key('pk')];
  const replies = {
    DescribeTableCommand: ({ TableName }) =>
      TableName === 'rows' && {
        Table: {
          KeySchema,
          AttributeDefinitions: [...KeySchema, ...indexKeys].map((each) => ({ ...each, AttributeType: 'S' })),
          GlobalSecondaryIndexes: indexKeys.length
            ? [{ IndexName: '__proto__', KeySchema: indexKeys, Projection }]
            : [],
        },
      },
    DescribeTimeToLiveCommand: () => ({
      TimeToLiveDescription: ttl && { TimeToLiveStatus: 'ENABLED', AttributeName: ttl },
    }),
    DescribeContinuousBackupsCommand: () => ({}),
    ScanCommand({ Segment, TotalSegments, Limit, ExclusiveStartKey }) {
      const own = items.filter((_, at) => at % TotalSegments === Segment);
      const from = own.indexOf(ExclusiveStartKey) + 1;
      const Items = own.slice(from, from + Limit);
      return { Items, LastEvaluatedKey: from + Limit < own.length ? Items.at(-1) : undefined };
    },
  };
  const client = { send: async (command) => replies[command.constructor.name](command.input) || {} };
  const pulled = await pull(new DataMapper({ client }), 'rows', { sample });
  const type = classesIn(pulled.source).at(-1);
  return { ...pulled, resave: () => items.map((item) => toItem(fromItem(type, item))) };
}

it('maps an attribute and an index named __proto__', async () => {
  const items = [JSON.parse('{"pk":{"S":"a"},"tag":{"S":"b"},"__proto__":{"M":{"__proto__":{"N":"1"}}}}')];
  const { source, resave, isSound } = await pullFrom(items, { indexKeys: [key('tag')] });
  expect(isSound).toBe(true);
  expect(source).toContain("attributeName: '__proto__'");
  expect(source).toContain("{ name: '__proto__', hashKey: 'tag' }");
  expect(resave().map((item) => Object.entries(item).sort())).toEqual([Object.entries(items[0]).sort()]);
});

it('declares an index whose keys have several attributes', async () => {
  const items = [{ pk: { S: 'a' }, x: { S: 'X#a' }, 'y-y': { S: 'b' }, z: { S: 'c' } }];
  const { source } = await pullFrom(items, { indexKeys: [key('x'), key('y-y'), key('z', 'RANGE')] });
  expect(source).toContain("hashKey: ['x', 'yY'], rangeKey: 'z'");
});

it('leaves out an index whose key some item holds as another type', async () => {
  const items = [{ S: 'a' }, { N: '1' }, { NULL: true }].map((tag, n) => ({ pk: { S: `${n}` }, tag }));
  const { source, resave } = await pullFrom(items, { indexKeys: [key('tag')] });
  expect(source).toContain('is left out, since some items hold another type in tag');
  expect(resave()).toEqual(items);
});

it.each([{ N: '1800000000000' }, { N: '1800000000.5' }, { N: '-1' }, { N: '0' }, { S: 'never' }, { NULL: true }])(
  'keeps %j in the TTL attribute',
  async (value) => {
    const items = [value, { N: '1800000000' }].map((expires, n) => ({ pk: { S: `${n}` }, expires }));
    const { resave, isSound } = await pullFrom(items, { ttl: 'expires' });
    expect(isSound).toBe(true);
    expect(resave()).toEqual(items);
  },
);

it('keeps the fraction of an expiry', async () => {
  const items = [{ pk: { S: 'a' }, expires: { N: '1800000000.5' } }];
  const { source, resave } = await pullFrom(items, { ttl: 'expires' });
  expect(source).toContain('expires!: number');
  expect(resave()).toEqual(items);
});

it('gives the count of upgrades no initial value, which would mark an older item as upgraded', async () => {
  const { source } = await pullFrom(range(3).map((n) => ({ pk: { S: `${n}` }, _schema: { N: '2' } })));
  expect(source).toContain('_schema!: number;');
});

it.each([
  [(id) => `STATUS#OPEN#${id}`, 'STATUS#{statusId}#{id}'],
  [() => 'OPEN', undefined],
  [(id) => `TASK#${id}`, 'TASK#{id}'],
  [(id) => `TASK#tsk_${id}`, 'TASK#tsk_{id}'],
  [() => 'TASKS', 'TASKS'],
  [(id) => `DUE#2026-02-${id === 'a' ? 28 : 30}`, undefined],
  [(id) => `DUE#2026-02-01${id === 'a' ? '' : ' 10:00'}`, 'DUE#{dueId}'],
])('takes no state, and no date that it would respell, for the text of an index key: %#', async (keyOf, template) => {
  const items = ['a', 'b', 'c'].map((id) => ({
    pk: { S: `${id}!` },
    id: { S: id },
    _et: { S: 'Task' },
    GSI1PK: { S: keyOf(id) },
  }));
  const { source } = await pullFrom(items, { indexKeys: [key('GSI1PK')] });
  expect(/name: 'GSI1PK', template: '(.*?)'/.exec(source)?.[1]).toBe(template);
});

it('names no id after the key of an index, which a put would bring the item into', async () => {
  const items = [
    { pk: { S: 'USER#1' }, _et: { S: 'User' } },
    { pk: { S: 'POST#1' }, _et: { S: 'Post' }, userId: { S: '7' } },
  ];
  const { source } = await pullFrom(items, { indexKeys: [key('userId')] });
  expect(source).toContain("template: 'USER#{userId2}'");
});

it('gives classes that keep keys of random shapes', async () => {
  const random = seeded(2);
  const oneOf = (choices) => choices[Math.floor(random() * choices.length)];
  const TEXTS = ['a', 'B', 'USER', '17', 'x%23y', '5%', 'a:b', '{id}', "'", '', '2026-01-02', '2026-01-02T03:04:05'];
  for (let round = 0; round < 150; round++) {
    function keyMaker() {
      const separator = oneOf(['#', '#', '|', ':', '_']);
      const piece = (text) => oneOf([() => text, () => oneOf(TEXTS), (n) => `${n}`, (n) => `2026-02-${27 + n}`]);
      const pieces = range(oneOf([1, 2, 2, 3, 4])).map(() => piece(oneOf(TEXTS)));
      return (n) => ({ S: pieces.map((each) => each(n)).join(separator) || 'none' });
    }
    const [pk, GSI1PK, GSI1SK, entity] = [keyMaker(), keyMaker(), keyMaker(), oneOf(['_et', '_entity', '__edb_e__'])];
    const items = range(oneOf([1, 3, 4])).map((n) => ({
      pk: pk(n),
      [entity]: { S: 'Task' },
      [oneOf(['userId', 'date'])]: oneOf([{ S: oneOf(TEXTS) }, { N: `${n}` }, { S: '2026-01-02T03:04:05.000Z' }]),
      ...(random() < 0.8 && { GSI1PK: GSI1PK(n), GSI1SK: GSI1SK(n) }),
    }));
    const indexKeys = [key('GSI1PK'), key('GSI1SK', 'RANGE')];
    const { resave, isSound } = await pullFrom(items, { indexKeys, ttl: oneOf([undefined, 'date', 'GSI1SK']) });
    expect({ isSound, saved: resave() }).toMatchObject({ isSound: true, saved: items });
    expect(resave().map((item) => item.GSI1PK)).toEqual(items.map((item) => item.GSI1PK));
  }
});

it('warns where applying its classes would rebuild an index or end the TTL', async () => {
  const items = [{ pk: { S: 'a' }, _et: { S: 'Task' }, tag: { S: 't' }, expires: { S: 'never' } }];
  const Projection = { ProjectionType: 'KEYS_ONLY' };
  expect((await pullFrom(items, { ttl: 'expires', indexKeys: [key('tag')], Projection })).warnings).toEqual([
    expect.stringMatching(/holds its keys, and the classes describe it as holding its keys, _et.*--allow-drop/),
    expect.stringMatching(/No class declares the TTL on expires/),
  ]);
});

it('maps a TTL that is rarer than 200 other attributes', async () => {
  const wide = Object.fromEntries(range(210).map((n) => [`a${n}`, { N: '1' }]));
  const items = [
    { pk: { S: 'a' }, ...wide },
    { pk: { S: 'b' }, ...wide, expires: { N: '1800000000' } },
  ];
  expect(await pullFrom(items, { ttl: 'expires' })).toMatchObject({
    source: expect.stringContaining('@ttl('),
    warnings: [],
  });
});

it('says so if no class can save a sampled item', async () => {
  const items = [{ pk: { S: 'a' }, tag: { S: '' } }];
  const { isSound, source, warnings } = await pullFrom(items, { indexKeys: [key('tag')] });
  expect(isSound).toBe(false);
  expect(source).toContain('this class cannot read and save every sampled item');
  expect(warnings).toHaveLength(1);
});

it('keeps the attributes that are too many to map', async () => {
  const items = range(300).map((n) => ({ pk: { S: `${n}` }, [`a${n}`]: { N: `${n}` } }));
  const { source, resave } = await pullFrom(items);
  expect(source.match(/@attribute/g)).toHaveLength(200);
  expect(resave()).toEqual(items);
});

it('stops reading large items at 32 MB', async () => {
  const body = { S: 'x'.repeat(390_000) };
  const { warnings } = await pullFrom(
    range(160).map((n) => ({ pk: { S: `${n}` }, body })),
    { sample: 160 },
  );
  expect(warnings).toEqual(['The sample ends at 90 items, which take more than 32 MB.']);
});

it('gives classes that keep items of random shapes', async () => {
  const random = seeded(1);
  const oneOf = (choices) => choices[Math.floor(random() * choices.length)];
  const some = (make) => range(oneOf([0, 1, 2, 3])).map(make);
  const NAMES = ['a', 'paidAt', 'version', 'a.b', 'valueOf', '_schema', 'x1234'];
  const NUMBERS = ['0', '-1.5', '1700000000', '1700000000123', '9007199254740993', '0.12345678901234567891'];
  const SCALARS = [
    () => ({ S: oneOf(['', 'a', '2026-01-02T03:04:05.006Z', '2026-01-02']) }),
    () => ({ N: oneOf(NUMBERS) }),
    () => ({ B: Buffer.from(oneOf(['', 'a'])) }),
    () => ({ NULL: true }),
    () => ({ BOOL: false }),
    () => ({ SS: [oneOf(['', 'a'])] }),
    () => ({ NS: [oneOf(NUMBERS)] }),
    () => ({ BS: [Buffer.from('a')] }),
  ];
  /** A maker of values that are mostly alike. */
  function kind(depth) {
    if (!depth || random() < 0.5) return oneOf(SCALARS);
    const [usual, rare] = [kind(depth - 1), kind(depth - 1)];
    const members = shape(depth - 1);
    return oneOf([() => (random() < 0.8 ? usual() : rare()), () => ({ L: some(usual) }), () => ({ M: members() })]);
  }
  function shape(depth) {
    const members = NAMES.filter(() => random() < 0.5).map((name) => [name, kind(depth)]);
    return () => Object.fromEntries(members.filter(() => random() < 0.9).map(([name, make]) => [name, make()]));
  }
  for (let round = 0; round < 150; round++) {
    const attributes = shape(3);
    const items = range(4).map((n) => ({ ...attributes(), pk: { S: `${n}` } }));
    const { resave, isSound } = await pullFrom(items);
    expect({ isSound, saved: resave() }).toEqual({ isSound: true, saved: items });
  }
});
