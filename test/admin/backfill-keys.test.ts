import { defineModel } from 'dynamapper';
import { backfill } from 'dynamapper/admin';
import { harness, newId } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';
import { N, S } from '../support/one-table';

const { mapper, mapperWith, raw, store, tableOf } = harness();
const proxy = faultProxy();
const attributes = {
  id: { type: 'String' },
  status: { type: 'String' },
  n: { type: 'Number' },
  at: { type: 'Date', format: 'iso' },
  owner: { type: 'String' },
  due: { type: 'Date' },
  seen: { type: 'Date', format: 'millis' },
  version: { type: 'Number', versionAttribute: true },
  label: { type: 'String', computed: { from: ['at'], value: () => 'dated' } },
};

/** Backfills one item, and gives what is then stored and what is said of it. */
async function backfilled(template, item, more = {}, options = {}, upgrades = []) {
  const Task = defineModel(class Task {}, {
    table: newId(),
    attributes,
    upgrades,
    hashKey: { name: 'pk', template: 'task#{id}', casing: 'lower' },
    indexes: { byKey: { hashKey: { name: 'gpk', template }, ...more } },
  } as never);
  await mapper.createTable(Task);
  await store(Task, { pk: S('task#ann'), ...item });
  const messages = [];
  await backfill(mapperWith({ client: proxy.client() }), [Task], {
    ...options,
    onInvalidItem: ({ message }) => messages.push(message),
  });
  const [{ pk, ...stored }] = (await raw.scan({ TableName: tableOf(Task) })).Items;
  return { stored, messages };
}

const ONLY_COPY = /task#ann.*the only copy of a value/;

it.each([
  ['of another template', 's#{status}', { gpk: S('STATUS#open') }, ONLY_COPY],
  ['with a value in its middle', 's#{status}#{n}', { gpk: S('s/open/7'), n: N(7) }, ONLY_COPY],
  ['whose number is the version by chance', 's#{status}', { gpk: S('s/1'), version: N(1) }, ONLY_COPY],
  ['with a zero', 's#{status}', { gpk: S('s/0') }, ONLY_COPY],
  ['with a sign', 's#{status}', { gpk: S('s/-5'), n: N(5) }, ONLY_COPY],

  [
    'that shows a date in seconds',
    '{seen}',
    { gpk: S('2026-03-04T10:30:00.000Z'), seen: N(1772620200) },
    /Task.seen: .* in seconds/,
  ],
  ['with a day that does not exist', 'due#{due}', { gpk: S('due#2026-02-30') }, ONLY_COPY],
  ['with the escapes of a URL', 's#{status}', { gpk: S('s#a%26b') }, ONLY_COPY],
  ['with escaped UTF-8', 's#{status}', { gpk: S('s#caf%C3%A9') }, ONLY_COPY],
  ['whose parts have moved', '{owner}#{status}', { gpk: S('open#7'), status: S('open') }, /differs from its status/],
  ['of a part that is no longer mapped', '{owner}', { id: S('ann'), gpk: S('cy'), by: S('cy') }, /holds its by/],
  ['with text for a number', 'n#{n}', { gpk: S('n#seven') }, ONLY_COPY],
  ['with the case that the key of the table lacks', 'by#{id}', { gpk: S('by#Ann') }, ONLY_COPY],
  ['with microseconds', 'at#{at}', { gpk: S('at#2026-03-04T10:30:00.123456Z'), label: S('dated') }, ONLY_COPY],
  ['whose part has the wrong type', 'n#{n}', { n: S('7') }, /Task.n: .*a number/],
])('leaves and lists an index key %s', async (_, template, item, message) => {
  expect(await backfilled(template, item)).toEqual({ stored: item, messages: [expect.stringMatching(message)] });
});

it.each([
  ['that has gained a part which the item lacks', 's#{status}#{n}', { status: S('On hold') }, 's#on hold', {}],
  ['whose parts are stored', 's#{status}', { status: S('a') }, 'old#b', { gpk: S('s#a') }],
  ['that had a date in seconds', 'v2#{status}', { due: N(1772620200) }, '2026-03-04T10:30:00.000Z', {}],
  ['that alone holds a number', 'n#{n}', {}, 'n#7', { n: N(7), gpk: S(`n#${'7'.padStart(20, '0')}`) }],
])('derives an index key %s', async (_, template, item, key, more) => {
  expect(await backfilled(template, { ...item, gpk: S(key) })).toEqual({ stored: { ...item, ...more }, messages: [] });
});

it('lists an item for which `when` throws', async () => {
  const { messages } = await backfilled('n#{n}', { n: N(1) }, { when: ({ status }) => status.startsWith('a') });
  expect(messages).toEqual([expect.stringMatching(/task#ann.*startsWith/)]);
});

describe.each([
  ['a key of an earlier template', { gpk: S('s#bob') }, /lacks status, and this key holds its owner/],
  ['a key with unknown text', { gpk: S('x#y') }, ONLY_COPY],
  ['a computed value with no input', { label: S('by hand') }, /Task.label: .* would be lost/],
])('%s', (_, more, message) => {
  const kept = { id: S('ann'), owner: S('bob') };
  const item = { ...kept, ...more };

  it('is left and listed', async () => {
    expect(await backfilled('s#{status}', item)).toEqual({ stored: item, messages: [expect.stringMatching(message)] });
  });

  it('goes with allowDrop, but not in a dry run', async () => {
    expect(await backfilled('s#{status}', item, {}, { allowDrop: true })).toEqual({ stored: kept, messages: [] });
    expect((await backfilled('s#{status}', item, {}, { allowDrop: true, dryRun: true })).stored).toEqual(item);
  });
});

it.each([
  ['stores its part', { status: S('bob'), gpk: S('s#bob') }, { status: S('bob'), gpk: S('s#bob') }],
  ['spells it anew', { owner: S('cy'), gpk: S('s#cy') }, { owner: S('cy') }],
])('looks at a stale key again after another writer %s', async (_, change, left) => {
  const item = { id: S('ann'), owner: S('bob') };
  let writes = 0;
  proxy.layers.push(async (operation, input, next) => {
    if (operation === 'UpdateItem' && !writes++)
      await raw.putItem({ TableName: input.TableName, Item: { ...input.Key, ...item, ...change } });
    return next(operation, input);
  });
  const outcome = await backfilled('s#{status}', { ...item, gpk: S('s#bob') }, {}, { allowDrop: true });
  expect(outcome).toEqual({ stored: { ...item, ...left }, messages: [] });
});

describe('a key beside an upgrade that renames a part', () => {
  const upgrades = [({ state, ...rest }) => ({ ...rest, status: state })];
  const item = { id: S('ann'), state: S('open'), by: S('cy'), gpk: S('cy#open') };

  it('is left if it is of an earlier template', async () => {
    expect(await backfilled('{owner}#{status}', item, {}, {}, upgrades)).toEqual({
      stored: item,
      messages: [expect.stringMatching(/lacks owner, and this key holds its by/)],
    });
  });

  it('takes new fixed text if the upgrade gives its part', async () => {
    expect(await backfilled('status#{status}', { ...item, gpk: S('state#open') }, {}, {}, upgrades)).toMatchObject({
      stored: { gpk: S('status#open') },
      messages: [],
    });
  });

  it('is left if the upgrade gives another value than it alone holds', async () => {
    const { messages } = await backfilled('s#{status}', { ...item, gpk: S('s#shut') }, {}, {}, upgrades);
    expect(messages).toEqual([expect.stringMatching(ONLY_COPY)]);
  });

  it('stays if the upgrade gives its part', async () => {
    expect(await backfilled('cy#{status}', item, {}, {}, upgrades)).toMatchObject({
      stored: { status: S('open'), gpk: item.gpk },
      messages: [],
    });
  });
});
