import { defineModel, embed } from 'dynamapper';
import { backfill } from 'dynamapper/admin';
import { cli, modelsFile } from '../support/cli';
import { scratch } from '../support/compile';
import { failure, harness, newId } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';
import { N, S } from '../support/one-table';
import { leaksIn, ring, SECRET } from '../support/secrets';

const { mapper, mapperWith, prefix, raw, store, tableOf } = harness();
const proxy = faultProxy();
const [text, number] = [{ type: 'String' }, { type: 'Number' }];
const computed = (type, from, value) => ({ ...type, computed: { from, value } });
const indexOn = (template, more = {}) => ({ indexes: { byKey: { hashKey: { name: 'gpk', template }, ...more } } });

const define = (attributes, more = {}, type: object = class Item {}) =>
  defineModel(
    type as never,
    {
      table: newId(),
      hashKey: { name: 'pk', template: 'item#{id}', casing: 'lower' },
      attributes: { id: text, ...attributes },
      ...more,
    } as never,
  ) as new () => object;

/** Backfills one item, and gives what is then stored and what is said of it. */
async function backfilled(type, item, options = {}) {
  await mapper.ensureTableExists(type);
  await store(type, { pk: S('item#ann'), ...item });
  const messages = [];
  const onInvalidItem = ({ message }) => messages.push(message);
  await backfill(mapperWith({ client: proxy.client() }), [type], { ...options, onInvalidItem });
  const [{ pk, ...stored }] = (await raw.scan({ TableName: tableOf(type) })).Items;
  return { stored, messages };
}
const left = (item, message) => ({ stored: item, messages: [expect.stringMatching(message)] });
const becomes = (stored) => ({ stored, messages: [] });

describe('an index key', () => {
  const attributes = { status: text, owner: text, n: number, at: { type: 'Date', format: 'millis' } };
  const keyed = (template, more = {}) => define(attributes, indexOn(template, more));

  it.each([
    ['an attribute', 's#{status}', { status: S('open') }, 's#open'],
    ["a part that is only in the table's key", 'by#{id}', {}, 'by#ann'],
  ])('is added from %s', async (_, template, item, key) => {
    expect(await backfilled(keyed(template), item)).toEqual(becomes({ ...item, gpk: S(key) }));
  });

  describe.each([
    ["that is another program's", 's#{status}', { status: S('a'), gpk: S('old#b') }, 's#a'],
    ['of another template', 's#{status}', { gpk: S('STATUS#open') }, undefined],
    ['that alone holds its part', 's#{status}', { gpk: S('s#open') }, undefined],
    ['whose parts have moved', '{owner}#{status}', { gpk: S('open#7'), status: S('open') }, undefined],
    ["with the case that the table's key lacks", 'by#{id}', { gpk: S('by#Ann') }, 'by#ann'],
    ['that shows a date in seconds', '{at}', { gpk: S('1970-01-02'), at: N(86400) }, '1970-01-01T00:01:26.400Z'],
  ])('%s', (_, template, { gpk, ...rest }, key) => {
    const item = { gpk, ...rest };

    it('is left and listed, old and new', async () => {
      const fate = key ? `become "${key}"` : 'be removed';
      const message = `item#ann.*gpk is "${gpk.S}", and would ${fate}. .* --rewrite gpk`;
      expect(await backfilled(keyed(template), item)).toEqual(left(item, message));
    });

    it('is rewritten once it is named, but not in a dry run', async () => {
      const [type, rewrite] = [keyed(template), ['gpk']];
      expect(await backfilled(type, item, { rewrite })).toEqual(becomes({ ...rest, gpk: key && S(key) }));
      expect(await backfilled(type, item, { rewrite, dryRun: true })).toEqual(becomes(item));
    });
  });

  it('is not built of a value of the wrong type', async () => {
    expect(await backfilled(keyed('n#{n}'), { n: S('7') })).toEqual(left({ n: S('7') }, /Item.n: .*a number/));
  });

  it('is not built where `when` throws', async () => {
    const type = keyed('n#{n}', { when: ({ status }) => status.startsWith('a') });
    expect(await backfilled(type, { n: N(1) })).toEqual(left({ n: N(1) }, /startsWith/));
  });

  it('stays where only an initial value would pass `when`', async () => {
    class Desk {
      active = true;
    }
    const type = define({ active: { type: 'Boolean' } }, indexOn('on#{id}', { when: ({ active }) => active }), Desk);
    expect(await backfilled(type, { gpk: S('on#ann') })).toEqual(left({ gpk: S('on#ann') }, /would be removed/));
  });

  it('is left if another writer stores its own between the read and the write', async () => {
    const theirs = { status: S('open'), gpk: S('theirs') };
    let writes = 0;
    proxy.layers.push(async (operation, input, next) => {
      if (operation === 'UpdateItem' && !writes++)
        await raw.putItem({ TableName: input.TableName, Item: { ...input.Key, ...theirs } });
      return next(operation, input);
    });
    expect(await backfilled(keyed('s#{status}'), { status: S('open') })).toEqual(left(theirs, /"theirs"/));
  });
});

describe('a computed value or a getter', () => {
  class Price {
    tax = 0;
  }
  class Order {
    lines = [];
    get login() {
      return this.email?.toLowerCase();
    }
    get count() {
      return this.lines.length;
    }
    get gross() {
      return this.cost && this.cost.net + this.cost.tax;
    }
  }
  const line = { type: 'Document', members: { n: number, twice: computed(number, ['n'], ({ n }) => n * 2) } };
  const type = define(
    {
      ...{ title: text, email: text, login: text, count: number, gross: number, price: number },
      cost: embed(defineModel(Price, { attributes: { net: number, tax: number } })),
      lines: { type: 'List', memberType: line },
      qty: { ...number, required: true, defaultProvider: () => 1 },
      total: computed(number, ['price', 'qty'], ({ price, qty }) => qty && price * qty),
      slug: { ...computed(text, ['title'], ({ title }) => title.toLowerCase()), defaultProvider: () => 'untitled' },
    },
    {},
    Order,
  );
  const lines = (...members) => ({ L: members.map((M) => ({ M })) });

  it.each([
    [{ email: S('Ann') }, { login: S('ann') }],
    [{ price: N(40), qty: N(2) }, { total: N(80) }],
    [{ title: S('Hi'), slug: { NULL: true } }, { slug: S('hi') }],
    [{ lines: lines({ n: N(1) }) }, { lines: lines({ n: N(1), twice: N(2) }), count: N(1) }],
    [{ cost: { M: { net: N(4), tax: N(1) } } }, { gross: N(5) }],
  ])('is added to %j', async (item, added) => {
    expect(await backfilled(type, item)).toEqual(becomes({ ...item, ...added }));
  });

  it.each([
    {},
    { price: N(40) },
    { count: N(3) },
    { login: { NULL: true } },
    { cost: { M: { net: N(100) } } },
    { cost: { M: { net: N(100) } }, gross: N(125) },
  ])('follows no default and no initial value in %j', async (item) => {
    expect(await backfilled(type, item)).toEqual(becomes(item));
  });

  describe.each([
    ['slug', { title: S('Hi'), slug: S('by-hand') }, 'slug is "by-hand", and would become "hi"', { slug: S('hi') }],
    ['total', { total: N(120), price: N(40) }, 'total is 120, and would be removed', { total: undefined }],
    ['login', { login: S('old'), email: S('Ann') }, 'login is "old", and would become "ann"', { login: S('ann') }],
    [
      'lines.twice',
      { lines: lines({ n: N(1), twice: N(9) }), count: N(1) },
      'lines.0..twice is 9, and would become 2',
      { lines: lines({ n: N(1), twice: N(2) }) },
    ],
  ])('such as %s', (name, item, message, changed) => {
    it('is left and listed if it differs, whatever else is named', async () => {
      const outcome = await backfilled(type, item, { rewrite: ['gross'] });
      expect(outcome).toEqual(left(item, `${message}. .* --rewrite ${name}\\.$`));
    });

    it('is rewritten once it is named', async () => {
      expect(await backfilled(type, item, { rewrite: [name] })).toEqual(becomes({ ...item, ...changed }));
    });
  });

  it('is added after the one that it reads', async () => {
    class Page {
      get path() {
        return `/${this.slug}`;
      }
    }
    const slug = computed(text, ['title'], ({ title }) => title.toLowerCase());
    const size = computed(number, ['path'], ({ path }) => path.length);
    expect(await backfilled(define({ title: text, slug, path: text, size }, {}, Page), { title: S('Hi') })).toEqual(
      becomes({ title: S('Hi'), slug: S('hi'), path: S('/hi'), size: N(3) }),
    );
  });

  it('leaves its whole item, so that nothing else is added', async () => {
    const item = { slug: S('by-hand'), email: S('Ann') };
    expect(await backfilled(type, item)).toEqual(left(item, /slug/));
  });

  it.each([
    [['slugg'], /"slugg". Did you mean slug\?/],
    [['title'], /The classes derive .*lines.twice/],
    ['slug', /must be a list/],
  ])('is not what %j names', async (rewrite, message) => {
    await expect(backfill(mapper, [type], { rewrite } as never)).rejects.toThrow(message);
  });
});

describe('beside an upgrade', () => {
  const slug = computed(text, ['title'], ({ title }) => title.toLowerCase());
  const upgraded = (upgrade, template = 't#{title}') =>
    define({ title: text, owner: text, slug }, { upgrades: [upgrade], ...indexOn(template) });
  const trim = (item) => ({ ...item, title: item.title.trim() });
  const rename = ({ name, ...item }) => ({ ...item, title: name });
  const current = { title: S('Hi'), slug: S('hi'), gpk: S('t#Hi'), _schema: N(1) };

  it.each([
    ['changes', trim, { title: S(' Hi'), slug: S(' hi'), gpk: S('t# Hi') }],
    ['renames', rename, { name: S('Hi'), slug: S('hi'), gpk: S('t#Hi') }],
  ])('a value follows the input that it %s', async (_, upgrade, item) => {
    expect(await backfilled(upgraded(upgrade), item)).toEqual(becomes(current));
  });

  it.each([
    ['changes', trim, { title: S(' Hi'), slug: S('by-hand') }],
    ['renames', rename, { name: S('Hi'), slug: S('by-hand') }],
  ])('a hand-made value is left, although it %s the input', async (_, upgrade, item) => {
    expect(await backfilled(upgraded(upgrade), item)).toEqual(left(item, /"by-hand", and would become "hi"/));
    expect(await backfilled(upgraded(upgrade), item, { rewrite: ['slug'] })).toEqual(becomes(current));
  });

  it('no part is taken from an index key, unless the upgrade does so', async () => {
    const [item, template] = [{ name: S('Hi'), gpk: S('cy#Hi') }, '{owner}#{title}'];
    const rewritten = await backfilled(upgraded(rename, template), item, { rewrite: ['gpk'] });
    expect(rewritten).toEqual(becomes({ ...current, gpk: undefined }));
    expect(await backfilled(upgraded(rename, template), item)).toEqual(left(item, /would be removed/));
    const withOwner = upgraded((each) => ({ ...rename(each), owner: each.gpk.split('#')[0] }), template);
    expect(await backfilled(withOwner, item)).toEqual(becomes({ ...current, gpk: item.gpk, owner: S('cy') }));
  });
});

describe('a hidden or encrypted value', () => {
  const hidden = { ...text, hidden: true };
  const copy = computed(text, ['pin'], ({ pin }) => pin);

  it.each([
    ['computed value', { pin: hidden, copy: { ...copy, hidden: true } }, {}, { pin: S(SECRET), copy: S(`${SECRET}1`) }],
    ['index key', { pin: hidden }, indexOn('p#{pin}'), { pin: S(SECRET), gpk: S(`${SECRET}1`) }],
    [
      'object',
      { box: { type: 'Document', members: { pin: text, copy }, hidden: true } },
      {},
      { box: { M: { pin: S(SECRET), copy: S(`${SECRET}1`) } } },
    ],
  ])('in a hidden %s is in no list, checkpoint or sample', async (_, attributes, more, item) => {
    const type = define(attributes, more);
    const { messages } = await backfilled(type, item);
    const rewrite = [/--rewrite (.*)\.$/.exec(messages[0])[1]];
    const dry = await backfill(mapper, [type], { dryRun: true, rewrite });
    const said = [await failure(backfill(mapper, [type])), await backfill(mapper, [type], { onInvalidItem() {} }), dry];
    expect([dry.samples.length, leaksIn(said)]).toEqual([1, []]);
  });

  it('that is encrypted is listed by its name alone', async () => {
    const [table, secure] = [newId(), mapperWith({ encryption: ring('k1') })];
    const [Earlier, Later] = [text, copy].map((as) =>
      define({ pin: text, copy: { ...as, encrypted: true } }, { table }),
    );
    await secure.createTable(Earlier);
    await secure.put(Earlier, { id: 'a', pin: 'x', copy: SECRET });
    const error = await failure(backfill(secure, [Later]));
    expect([error.message, leaksIn(error)]).toEqual([expect.stringMatching(/copy, .* would change/), []]);
  });
});

it('takes --rewrite several times, and names it in place of --allow-drop', async () => {
  const indexes = { byKey: { hashKey: { name: 'gpk', template: 'a' }, rangeKey: { name: 'gsk', template: 'b#{id}' } } };
  const definition = { table: newId(), attributes: { id: { ...text, keyType: 'HASH' } }, indexes };
  const type = defineModel(class Item {}, definition as never);
  await mapper.createTable(type);
  await store(type, { id: S('a'), gpk: S('x'), gsk: S('y') });
  const folder = scratch({ 'models.js': modelsFile({ Item: definition }) });
  const run = (...flags) => cli(folder, prefix, 'backfill', '--models', 'models.js', ...flags);

  expect(await run('--allow-drop')).toMatchObject({ code: 2, stderr: expect.stringContaining('--rewrite NAME') });
  await expect(backfill(mapper, [type], { allowDrop: true } as never)).rejects.toThrow('--rewrite NAME');
  expect(await run('--rewrite', 'gpk')).toMatchObject({ code: 1, stderr: expect.stringContaining('--rewrite gsk.') });
  expect(await run('--rewrite', 'gpk', '--rewrite', 'gsk')).toMatchObject({
    code: 0,
    stdout: 'Read 1 item and updated 1.\n',
  });
});

it('gives an item with a fixed key to its own class, whichever is named first', async () => {
  const [table, hashKey] = [newId(), { name: 'pk', template: 'org#{org}' }];
  const define = (type, template, attributes) =>
    defineModel(type, { table, hashKey, rangeKey: { name: 'sk', template }, attributes: { org: text, ...attributes } });
  const role = { ...text, required: true, defaultProvider: () => 'guest' };
  const Member = define(class Member {}, 'user#{id}', { id: text, role });
  const Settings = define(class Settings {}, 'user#settings', { theme: text });
  await mapper.createTable([Member, Settings]);
  await mapper.put(Settings, { org: 'a', theme: 'dark' });
  await mapper.put(Member, { org: 'b', id: 'settings' });

  for (const types of [
    [Member, Settings],
    [Settings, Member],
  ]) {
    expect(await backfill(mapper, types)).toMatchObject({ scanned: 2, updated: 0 });
    for (const [org, type] of Object.entries({ a: Settings, b: Member })) {
      expect(await mapper.query(types, { org }).toArray()).toEqual([expect.any(type)]);
      expect(await mapper.get(types, { org, id: 'settings' })).toBeInstanceOf(type);
    }
  }
});

it('names a table that is missing', async () => {
  const Lost = defineModel(class Lost {}, { table: 'lost', attributes: { id: { keyType: 'HASH' } } });
  await expect(backfill(mapper, [Lost])).rejects.toThrow(/There is no table .*lost/);
});

it('names a table of claims that is missing', async () => {
  const table = newId();
  const define = (unique) =>
    defineModel(class User {}, { table, attributes: { id: { keyType: 'HASH' }, email: { ...text, unique } } });
  await mapper.createTable(define(false));
  await mapper.put(define(false), { id: 'a', email: 'x' });
  await expect(backfill(mapper, [define(true)], { dryRun: true })).rejects.toThrow(`${table}_unique`);
});
