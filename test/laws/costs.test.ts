import { append, defineModel, increment } from 'dynamapper';
import { embedded } from '../support/changed';
import { itTransacts, make, newId, range } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';
import { h, L, M, N, oneTable, S } from '../support/one-table';
import { causeOf, itBy, singly, writePaths } from './paths';

// What safety costs an ordinary program, in requests and in calls of its own code.

const { mapper, mapperWith, define, seed, row, sent, operations } = oneTable();
const { saves, edits, patches } = writePaths(mapper);
const [text, number] = [{ type: 'String' }, { type: 'Number' }] as const;
const version = { ...number, versionAttribute: true };
const ONE_WRITE = expect.stringMatching(/^(UpdateItem|TransactWriteItems)$/);

describe.each([
  ['no version', {}, {}],
  ['a version', { version }, { version: N(0) }],
])('an ordinary class with %s', (_, versioned, first) => {
  const type = define({
    title: { ...text, required: true, trim: true },
    views: number,
    tags: { type: 'List', memberType: text },
    address: embedded({ city: text, zip: text }),
    updatedAt: { type: 'Date', timestamp: 'updated' },
    ...versioned,
  });
  const item = { title: S('a'), views: N(1), tags: L(S('x')), address: M({ city: S('Oslo'), zip: S('1') }), ...first };
  const changed = { title: S('b'), views: N(2), tags: L(S('x'), S('y')), address: M({ city: S('Rome'), zip: S('1') }) };

  itBy(edits, 'is read, edited and saved with one read and one write', async (edit) => {
    const key = await seed(item);
    await edit(type, key, (post) => {
      post.title = 'b';
      post.views++;
      post.tags.push('y');
      post.address.city = 'Rome';
    });
    expect(operations()).toEqual(['GetItem', ONE_WRITE]);
    expect(await row(key)).toMatchObject(changed);
  });

  itBy(singly(patches), 'is patched with one request', async (write) => {
    const key = await seed(item);
    await write(type, key, { title: 'b', views: increment(), tags: append('y'), 'address.city': 'Rome' });
    expect(operations()).toEqual([ONE_WRITE]);
    expect(await row(key)).toMatchObject(changed);
  });

  itTransacts('is patched exactly once with one request, if no result is wanted', async () => {
    const key = await seed(item);
    await mapper.patch(type, key, { views: increment() }, { exactlyOnce: true, returnValues: 'NONE' });
    expect(operations()).toEqual(['TransactWriteItems']);
    expect((await row(key)).views).toEqual(N(2));
  });

  it.each([
    ['create', 'PutItem'],
    ['put', 'PutItem'],
  ])('is stored for the first time with one request, by %s', async (how, operation) => {
    await mapper[how](make(type, { id: newId(), title: 'a', address: { city: 'Oslo' } }));
    expect(operations()).toEqual([operation]);
  });

  it('is stored for the first time by update in one request if it has a version, and else in a second write', async () => {
    const address = embedded({ city: text });
    const versioned = define({ address, version: { ...number, versionAttribute: true } });
    await mapper.update(make(versioned, { id: newId(), address: { city: 'Oslo' } }));
    expect(operations()).toEqual(['UpdateItem']);
    await mapper.update(make(define({ address }), { id: newId(), address: { city: 'Oslo' } }));
    // An engine that returns no item with a failure is asked for it.
    expect(operations().join()).toMatch(/^UpdateItem,(GetItem,)?UpdateItem$/);
  });
});

describe('an instance that was saved', () => {
  itBy(saves, 'can be saved again with one write, if it has no version', async (save) => {
    const post = await mapper.get(define({ views: number, pin: { ...text, set: h } }), await seed({ views: N(0) }));
    operations();
    await save(Object.assign(post, { views: 1, pin: '1' }));
    await save(Object.assign(post, { views: 2 }));
    expect(operations()).toEqual([ONE_WRITE, ONE_WRITE]);
    expect(await row(post)).toEqual({ views: N(2), pin: S('h(1)') });
  });

  itBy(saves, 'is stale, if it has one', async (save) => {
    const post = await mapper.get(define({ views: number, version }), await seed({ version: N(0) }));
    await save(Object.assign(post, { views: 1 }));
    expect((await causeOf(save(Object.assign(post, { views: 2 })))).reason).toBe('version');
    expect(await row(post)).toEqual({ views: N(1), version: N(1) });
  });
});

describe('a batch of 60 built instances', () => {
  const proxy = faultProxy();
  const entity = (name, template) =>
    defineModel(class Entity {}, {
      table: 'rows',
      entity: name,
      hashKey: { name: 'id', template },
      attributes: { code: text, name: text },
    });
  const Plain = define({ name: text });
  const Secret = define({ name: text, secret: { ...text, hidden: true } });
  const Versioned = define({ name: text, version });
  const [Cat, Dog] = [entity('Cat', 'pet#{code}'), entity('Dog', 'pet#{code}')];
  const build = (type, values) => range(60).map(() => make(type, { id: newId(), code: newId(), name: 'n', ...values }));
  const sizes = () => sent.map(({ RequestItems = {} }) => Object.values(RequestItems).flat().length);
  const names = (instances) =>
    Promise.all(instances.map(async (each) => (await mapper.find(each.constructor, each))?.['name']));

  it.each([
    ['a plain class', Plain, {}],
    [
      'a class with rules and timestamps',
      define({ name: { ...text, required: true }, at: { timestamp: 'updated' } }),
      {},
    ],
    ['an entity whose key has its own fixed text', entity('Shop', 'shop#{code}'), {}],
    ['a class whose hidden value is given', Secret, { secret: 's' }],
    ['a class with a get and a set', define({ name: { ...text, set: h, get: (name) => name.slice(2, -1) } }), {}],
  ])('is 25 to a request for %s', async (_, type, values) => {
    const instances = build(type, values);
    await mapper.batchPut(instances);
    expect(sizes()).toEqual([25, 25, 10]);
    expect(await names(instances)).toEqual(instances.map(() => 'n'));
    operations();
    await mapper.batchDelete(instances);
    expect(sizes()).toEqual([25, 25, 10]);
    expect(await names(instances)).toEqual(instances.map(() => undefined));
  });

  describe.each([
    ['a version', Versioned, 'n'],
    ['upgrades', define({ name: text }, { upgrades: [(item) => item] }), 'n'],
    ['a hidden value that is unset', Secret, 'n'],
    ['a one-way set', define({ name: { ...text, set: h } }), 'h(n)'],
    ['the keys of another entity', Cat, 'n'],
    ['the keys of an earlier entity', Dog, 'n'],
  ])('with %s', (_, type, name) => {
    it('is one write for each, several at a time', async () => {
      const instances = build(type, {});
      proxy.fault = () => new Promise((resolve) => setTimeout(resolve, 20));
      await mapperWith({ client: proxy.client() }).batchPut(instances);
      expect(proxy.log.map(({ operation }) => operation)).toEqual(instances.map(() => 'PutItem'));
      expect(proxy.mostInFlight).toBeGreaterThan(3);
      expect(await names(instances)).toEqual(instances.map(() => name));
    });

    it('is 25 to a request with overwrite', async () => {
      const instances = build(type, {});
      await mapper.batchPut(instances, { overwrite: true });
      expect(sizes()).toEqual([25, 25, 10]);
      expect(await names(instances)).toEqual(instances.map(() => name));
    });
  });

  it('groups the writes that need no condition, beside those that do', async () => {
    const guarded = build(Versioned, {});
    await mapper.batchPut(build(Plain, {}).flatMap((each, at) => (at % 20 ? [each] : [each, guarded[at]])));
    expect(sizes().filter(Boolean)).toEqual([25, 25, 10]);
    expect(operations().filter((name) => name !== 'BatchWriteItem')).toEqual(['PutItem', 'PutItem', 'PutItem']);
  });
});

describe("a class's own code", () => {
  const calls = [];
  const logged = (name) => (value) => (calls.push(`${name} ${value}`), value);
  const transformed = { ...text, set: logged('set'), get: logged('get') };
  class Post {
    loaded() {
      calls.push('afterLoad');
    }
    saving() {
      calls.push('beforeSave');
    }
  }
  const attributes = {
    title: transformed,
    body: transformed,
    author: embedded({ name: transformed, city: transformed }),
    tags: { type: 'List', memberType: transformed },
  };
  const type = define(attributes, { hooks: { afterLoad: 'loaded', beforeSave: 'saving' } }, Post);
  const item = { title: S('t'), body: S('b'), author: M({ name: S('n'), city: S('c') }), tags: L(S('x')) };
  const taken = () => calls.splice(0).sort();
  const gets = (values) => [...values].map((value) => `get ${value}`).sort();

  async function edited() {
    const post = await mapper.get(type, await seed(item));
    post.title = 'T';
    post.author.name = 'N';
    post.tags.push('Y');
    taken();
    return post;
  }

  it('runs once for a read', async () => {
    const key = await seed(item);
    taken();
    await mapper.get(type, key);
    expect(taken()).toEqual(['afterLoad', ...gets('tbncx')]);
  });

  it.each(['update', 'put'])('runs once for what has changed, and once for the result of %s', async (how) => {
    await mapper[how](await edited());
    expect(taken()).toEqual(['afterLoad', 'beforeSave', ...gets('TbNcxY'), 'set N', 'set T', 'set Y']);
  });

  it.each(['update', 'put'])('loads nothing for a %s that gives no result', async (how) => {
    await mapper[how](await edited(), { returnValues: 'NONE' });
    expect(taken()).toEqual(['beforeSave', 'set N', 'set T', 'set Y']);
  });

  itBy(saves, 'saves each changed value once, and loads no more than a result', async (save) => {
    await save(await edited());
    const all = taken();
    expect(all.filter((call) => /^set|^before/.test(call))).toEqual(['beforeSave', 'set N', 'set T', 'set Y']);
    expect(all).toEqual([...new Set(all)]);
  });

  itBy(saves, 'saves each value of a built instance once', async (save) => {
    const key = await seed({ author: M({}) });
    taken();
    await save(make(type, { ...key, title: 'T', author: { name: 'N' }, tags: ['Y'] }));
    expect(taken().filter((call) => /^set|^before/.test(call))).toEqual(['beforeSave', 'set N', 'set T', 'set Y']);
  });

  it('runs once for the read, the change and the result of mutate', async () => {
    const key = await seed(item);
    taken();
    await mapper.mutate(type, key, (post) => void (post.title = 'T'));
    expect(taken()).toEqual(['afterLoad', 'afterLoad', 'beforeSave', ...gets('tbncxTbncx'), 'set T']);
  });
});
