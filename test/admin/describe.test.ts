import fc from 'fast-check';
import { defineModel, toItem } from 'dynamapper';
import { describeTables } from '../../src/admin/tables/describe';
import { binary, modelsFile } from '../support/cli';
import { node, scratch } from '../support/compile';
import { make } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';

const proxy = faultProxy();
const text = { type: 'String' } as const;
const attributes = { a: text, b: text, n: { type: 'Number' } };
const keyed = (pk, sk, more = {}, options = {}) => ({
  table: 'things',
  attributes,
  hashKey: { name: 'pk', template: pk },
  rangeKey: { name: 'sk', template: sk, ...options },
  ...more,
});
const named = (name, definition) => defineModel(Object.defineProperty(class {}, 'name', { value: name }), definition);
const described = (...definitions) => describeTables(definitions.map((each, at) => named('AB'[at], each)));
const COLLIDES = '| the table | `A`, `B` | **whole key** |';

it('prints entities, keys, queries, collisions and a diagram, and sends no request', async () => {
  const byOwner = { name: 'gsi1', hashKey: 'owner', rangeKey: 'sk', projection: ['title'] };
  const models = {
    Project: keyed('project#{id}', 'project', { entity: 'Project', attributes: { id: text, owner: text } }),
    Issue: keyed('project#{id}', 'issue#{year}#{no}', {
      entity: 'Issue',
      attributes: { id: text, year: text, no: text, owner: text, title: { ...text, unique: true } },
      indexes: { byOwner },
    }),
  };
  const cwd = scratch({ 'models.js': modelsFile(models) });
  const flags = ['--models', 'models.js', '--prefix', 'dev_', '--endpoint', proxy.url()];
  const { code, stdout } = await node([binary, 'tables', 'describe', ...flags], { cwd });
  expect([code, proxy.log]).toEqual([0, []]);
  expect(stdout.split('\n')).toEqual(
    expect.arrayContaining([
      '# Table `dev_things`',
      '| `Issue` | `_entity` is `Issue` |  | `title` |',
      'The claims of unique values are in the table `dev_things_unique`.',
      '| `Issue` | `project#{id}` | `issue#{year}#{no}` |  |',
      '- `Issue` by `id`, `year`, in the order of `no`',
      '- `Issue` by `id`, `year`, `no`: one item',
      '- `Project`, `Issue` together, by `id`',
      'A global index of the keys and `title`, `_entity`.',
      '| `Issue` | `{owner}` | `issue#{year}#{no}` | Calls the index `byOwner`. |',
      '| `Project` | `{owner}` | `project` | Does not declare the index, but stores its key attributes. |',
      '| index `gsi1` | `Project`, `Issue` | partition key only | A query of the whole partition reads both. |',
      '```mermaid',
      '  class0 -.->|"#123;owner#125;<br>project"| keys1',
    ]),
  );
});

it.each([
  ['x#{a}', 'x#{b}', true],
  ['x#{a}', 'x#meta', true],
  ['x:{a}', 'x:{a}:y:{b}', true],
  ['x{a}', 'xy{a}', true],
  ['{a}#x', 'y#{b}', true],
  ['{a}', 'x%23', true],
  ['x#{a}', 'y#{a}', false],
  ['x#{a}', 'x#{a}#y#{b}', false],
  ['x#{n}', 'x#meta', false],
])('tells whether %s and %s can collide: %s', (first, second, collides) => {
  expect(described(keyed('p', first), keyed('p', second)).includes(COLLIDES)).toBe(collides);
});

it('counts casing, unescaped parts, plain keys and earlier entities', () => {
  expect(described(keyed('p', 'X#{a}', {}, { casing: 'lower' }), keyed('p', 'x#{a}'))).toContain(COLLIDES);
  expect(described(keyed('p', 'x#{a}', {}, { escape: false }), keyed('p', 'x#{a}#y'))).toContain(COLLIDES);
  const plain = keyed('p', '', { attributes: { sk: text }, rangeKey: 'sk' });
  expect(described(plain, keyed('p', 'x#{a}#y'))).toContain(COLLIDES);
  const ofEntity = (entity, entityAliases = []) =>
    keyed(entity, 's', { entity, entityAliases, indexes: { byKind: { hashKey: '_entity' } } });
  expect(described(ofEntity('a'), ofEntity('b'))).toContain('No two classes can have the same partition key.');
  expect(described(ofEntity('a', ['b']), ofEntity('b'))).toContain('| index `byKind` | `A`, `B` | whole key |');
});

it('finds no collision between a date and text that no date has', () => {
  const dated = keyed('p', '{a}', { attributes: { a: { type: 'Date' } } });
  expect(described(dated, keyed('p', 'x{a}'))).not.toContain(COLLIDES);
  expect(described(dated, keyed('p', '{a}'))).toContain(COLLIDES);
});

it('says where numbers do not sort by value', () => {
  expect(described(keyed('p', 'x#{n}', {}, { encodeNumbers: false }))).toContain('ordered as text');
  expect(described(keyed('p', 'x#{n}'))).not.toContain('ordered as text');
});

it('misses no collision between keys that the mapper really writes', () => {
  const template = fc
    .tuple(
      fc.constantFrom('', 'x', 'X', 'x#', '%23', '1'),
      fc.constantFrom('', '{a}', '{n}'),
      fc.constantFrom('', '#', ':x', '#{b}', ':{b}', '.{b}', '-{n}'),
    )
    .map((pieces) => pieces.join('') || 'x');
  const options = fc.record({
    casing: fc.constantFrom(undefined, 'lower', 'upper'),
    escape: fc.boolean(),
    encodeNumbers: fc.boolean(),
  });
  const words = ['x', 'X', '1', '5', '#', 'x#', ':x', 'x:x', 'x#x', '%23', '1.5', '-1'];
  const values = words.flatMap((a) => words.flatMap((b) => [1, -1, 1.5].map((n) => ({ a, b, n }))));
  const keysOf = (type) =>
    values.flatMap((each) => {
      try {
        return toItem(make(type, each)).sk.S;
      } catch {
        return [];
      }
    });
  const types = fc
    .sample(fc.tuple(template, options), { numRuns: 150, seed: 1 })
    .map(([sk, how], at) => named(`C${at}`, keyed('p', sk, {}, how)));
  const keys = types.map((type) => [...new Set(keysOf(type))]);
  const collisions = keys.flatMap((first, at) => {
    const own = new Set(first);
    return keys.flatMap((second, other) =>
      other > at && second.some((key) => own.has(key)) ? `\`C${at}\`, \`C${other}\`` : [],
    );
  });
  const reported = new Set(describeTables(types).match(/`C\d+`, `C\d+`(?= \| \*\*whole key)/g));
  expect(collisions.length).toBeGreaterThan(100);
  expect(collisions.filter((pair) => !reported.has(pair))).toEqual([]);
});

it('keeps names as data in Markdown and in Mermaid', () => {
  const odd = 'a|b`\\\n# <img src=x> "] --> %%{init} direction TB ```\u202e';
  const page = (name) =>
    describeTables([
      named(name, {
        table: 'things',
        entity: name,
        attributes: { [name]: text },
        hashKey: name,
        rangeKey: { name: `${name}2`, template: name.replace(/[{}]/g, '') },
      }),
    ]);
  const skeleton = (markdown) =>
    markdown.replace(/<code>(?:\w|&#\d+;)*<\/code>|`[^`\n|]+`/g, 'NAME').replace(/"(?:\w|#\d+;|<br>)*"/g, 'LABEL');
  expect(skeleton(page(odd))).toBe(skeleton(page('plain')));
  expect(page('a|b')).toContain('<code>a&#124;b</code>');
});

it('says that `when` does not keep an item out of an index whose keys another index stores', () => {
  const hashKey = { name: 'gpk', template: 'g#{a}' };
  const some = { hashKey, when: ({ n }) => n > 0 };
  expect(described(keyed('{a}', '{b}', { indexes: { some } }))).toContain('Only the items that pass');
  expect(
    described(keyed('{a}', '{b}', { indexes: { some, every: { hashKey, rangeKey: 'n' }, all: { hashKey } } })),
  ).toContain('those for which another index stores the same keys');
});
