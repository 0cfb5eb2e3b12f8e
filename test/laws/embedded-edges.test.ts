import { append, ifNotExists, InvalidValueError, ref } from 'dynamapper';
import { embedded } from '../support/changed';
import { failure, newId } from '../support/engine';
import { h, L, M, N, NULL, oneTable, S } from '../support/one-table';

const { mapper, define, seed, row } = oneTable();
const [text, number] = [{ type: 'String' }, { type: 'Number' }] as const;
const make = (type, values) => Object.assign(new type(), values);
const saving = { hooks: { beforeSave: 'saving' } };

async function projected(type, key, projection) {
  const [instance] = await mapper.query(type, key, { projection: ['id', ...projection] }).toArray();
  return instance;
}

describe('the update of a built instance', () => {
  it("gives an embedded hook its object's unmapped properties, with 'skip' too", async () => {
    class Login {
      saving() {
        if (this.password) this.digest = h(this.password);
      }
    }
    const type = define({ login: embedded({ digest: text }, saving, Login) });
    const key = await seed({ login: M({ digest: S('h(old)') }) });
    await mapper.update(make(type, { ...key, login: make(Login, { password: 'new' }) }), { onMissing: 'skip' });
    expect(await row(key)).toEqual({ login: M({ digest: S('h(new)') }) });
  });

  it('gives the hook of a new list member its defaults', async () => {
    class Line {
      saving() {
        this.state = `<${this.state}>`;
      }
    }
    const memberType = embedded({ state: { ...text, defaultProvider: () => 'new' } }, saving, Line);
    const [type, key] = [define({ lines: { type: 'List', memberType } }), { id: newId() }];
    await mapper.update(make(type, { ...key, lines: [new Line()] }));
    expect(await row(key)).toEqual({ lines: L(M({ state: S('<new>') })) });
  });
});

describe('a partial instance', () => {
  it('hands a patch nothing that afterLoad has filled in for what was not read', async () => {
    class Home {
      loaded() {
        this.rooms ??= [];
      }
    }
    const rooms = { type: 'List', memberType: text };
    const type = define({ home: embedded({ city: text, rooms }, { hooks: { afterLoad: 'loaded' } }, Home) });
    const key = await seed({ home: M({ city: S('a'), rooms: L(S('hall')) }) });
    const { home } = await projected(type, key, ['home.city']);
    home.city = 'b';
    await mapper.patch(type, key, { home });
    home.rooms.push('attic');
    expect(await failure(mapper.patch(type, key, { home }))).toBeInstanceOf(InvalidValueError);
    expect(await row(key)).toEqual({ home: M({ city: S('b'), rooms: L(S('hall')) }) });
  });

  it('gives a new object its defaults, and the creation time of the one that it replaces', async () => {
    class Home {}
    const attributes = {
      city: text,
      kind: { ...text, defaultProvider: () => 'flat' },
      since: { type: 'Date', timestamp: 'created' },
    };
    const type = define({ home: embedded(attributes, {}, Home), other: text });
    const key = await seed({ home: M({ city: S('a'), kind: S('farm'), since: N(5) }) });
    const instance = await projected(type, key, ['home']);
    instance.home = make(Home, { city: 'b' });
    await mapper.update(instance);
    expect(await row(key)).toEqual({ home: M({ city: S('b'), kind: S('flat'), since: N(5) }) });
  });
});

describe('a patch', () => {
  it('checks no rule of what it leaves alone in a list member', async () => {
    const positive = { ...number, min: 0 };
    const type = define({ c: number, list: { type: 'List', memberType: embedded({ a: positive, b: positive }) } });
    const key = await seed({ c: N(1), list: L(M({ a: N(-1), b: N(-1) })) });
    await mapper.patch(type, key, { 'list[0].a': ref('c') });
    expect((await row(key)).list).toEqual(L(M({ a: N(1), b: N(-1) })));
  });

  it('takes a NULL that reads as a value for one, whether or not it reads first', async () => {
    class Hooked {
      saving() {}
    }
    for (const type of [define({ name: text }), define({ name: text }, saving, Hooked)]) {
      const key = await seed({ name: NULL });
      await mapper.patch(type, key, { name: ifNotExists('x') });
      expect(await row(key)).toEqual({ name: NULL });
    }
  });

  it('refuses an operator on a one-way container, even where nothing is stored', async () => {
    const type = define({ codes: { type: 'List', memberType: text, set: (codes) => codes.map(h) } });
    expect((await failure(mapper.patch(type, await seed(), { codes: append('a') }))).message).toMatch(/set and no get/);
  });
});

it('stores the time of a save, even if that is the time that was read', async () => {
  const type = define({ name: text, at: { type: 'Date', timestamp: 'updated', format: 'seconds' } });
  const now = Date.now();
  const clock = jest.spyOn(Date, 'now').mockReturnValue(now);
  try {
    const instance = await mapper.create(type, { id: newId() });
    await mapper.patch(define({ at: number }), { id: instance.id }, { at: 1 });
    await mapper.update(Object.assign(instance, { name: 'a' }));
    expect(await row(instance)).toEqual({ name: S('a'), at: N(Math.floor(now / 1000)) });
  } finally {
    clock.mockRestore();
  }
});
