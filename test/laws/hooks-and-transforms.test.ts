import { append, remove } from 'dynamapper';
import { embedded } from '../support/changed';
import { newId } from '../support/engine';
import { h, L, M, N, oneTable, S } from '../support/one-table';
import { itBy, writePaths } from './paths';

const { mapper, define, seed, row } = oneTable();
const { edits, patches } = writePaths(mapper);
const [text, number] = [{ type: 'String' }, { type: 'Number' }] as const;
const listOf = (memberType) => ({ type: 'List', memberType });
const loadHook = { hooks: { afterLoad: 'loaded' } };
const bothHooks = { hooks: { afterLoad: 'loaded', beforeSave: 'saving' } };

async function edited(edit, type, item, change) {
  const key = await seed(item);
  await edit(type, key, change);
  return row(key);
}

describe('what afterLoad changes', () => {
  const attributes = { card: text, secret: text, role: text, name: text };
  const item = { card: S('1234'), secret: S('s') };
  const masking = () =>
    class {
      loaded() {
        Object.assign(this, { card: '***', secret: undefined, role: 'guest' });
      }
      saving() {}
    };
  const User = define(attributes, bothHooks, masking());
  const user = embedded(attributes, loadHook, masking());
  const Team = define({ owner: user, members: listOf(user) });

  itBy(edits, 'is not saved with a change beside it', async (edit) => {
    expect(await edited(edit, User, item, (each) => (each.name = 'n'))).toEqual({ ...item, name: S('n') });
  });

  itBy(edits, 'gives way to a value that the program assigns', async (edit) => {
    expect(await edited(edit, User, item, (each) => (each.card = '5678'))).toEqual({ ...item, card: S('5678') });
  });

  itBy(edits, 'is not saved in an object that is edited or moved', async (edit) => {
    const stored = await edited(edit, Team, { members: L(M(item), M(item)) }, (team) => {
      team.owner = team.members.pop();
      team.owner.name = 'a';
      team.members[0].name = 'b';
    });
    expect(stored).toEqual({ owner: M({ ...item, name: S('a') }), members: L(M({ ...item, name: S('b') })) });
  });

  it('is not saved in an object that is handed to a patch or a create', async () => {
    const [key, id] = [await seed({ members: L(M(item)) }), newId()];
    const { members } = await mapper.get(Team, key);
    members[0].name = 'n';
    await mapper.patch(Team, key, { owner: members[0] });
    await mapper.create(Team, { id, members });
    const named = M({ ...item, name: S('n') });
    expect([(await row(key)).owner, (await row({ id })).members]).toEqual([named, L(named)]);
  });

  itBy(edits, 'is not saved from a list that it has sorted', async (edit) => {
    class Post {
      tags;
      loaded() {
        this.tags.sort();
      }
    }
    define({ tags: listOf(text), name: text }, loadHook, Post);
    const tags = L(S('b'), S('a'));
    expect(await edited(edit, Post, { tags }, (post) => (post.name = 'n'))).toEqual({ tags, name: S('n') });
  });

  itBy(edits, 'can leave an object frozen, which can still be moved', async (edit) => {
    class Step {
      loaded() {
        Object.freeze(this);
      }
    }
    class Plan {
      saving() {}
    }
    define({ steps: listOf(embedded({ n: number }, loadHook, Step)) }, { hooks: { beforeSave: 'saving' } }, Plan);
    const [one, two] = [M({ n: N(1) }), M({ n: N(2) })];
    expect(await edited(edit, Plan, { steps: L(one, two) }, ({ steps }) => steps.reverse())).toEqual({
      steps: L(two, one),
    });
  });
});

describe('what beforeSave changes', () => {
  itBy(edits, 'is saved although the program has changed nothing', async (edit) => {
    class Page {
      revision;
      saving() {
        this.revision++;
      }
    }
    define({ revision: number }, { hooks: { beforeSave: 'saving' } }, Page);
    expect(await edited(edit, Page, { revision: N(1) }, () => {})).toEqual({ revision: N(2) });
  });

  itBy(edits, 'is saved once in each place that holds an object', async (edit) => {
    class Line {
      price;
      loaded() {
        this.price /= 100;
      }
      saving() {
        this.price *= 100;
      }
    }
    const line = embedded({ price: number }, bothHooks, Line);
    const Order = define({ best: line, lines: listOf(line) });
    const stored = await edited(edit, Order, { lines: L(M({ price: N(500) })) }, (order) => {
      order.lines.push((order.best = order.lines[0]));
      order.best.price = 6;
    });
    const saved = M({ price: N(600) });
    expect(stored).toEqual({ best: saved, lines: L(saved, saved) });
  });

  it('can rest on the private state of an object that mutate moves', async () => {
    class Secret {
      value;
      #loaded;
      loaded() {
        this.#loaded = this.value;
      }
      saving() {
        if (this.value !== this.#loaded) this.value = h(this.value);
      }
    }
    const secret = embedded({ value: text }, bothHooks, Secret);
    const item = { current: M({ value: S('h(x)') }), former: L() };
    const stored = await edited(edits.mutate, define({ former: listOf(secret), current: secret }), item, (login) => {
      login.former.push(login.current);
      login.current = undefined;
    });
    expect(stored).toEqual({ former: L(item.current) });
  });
});

describe('a container with a set and no get', () => {
  const type = define({ codes: { ...listOf(text), set: (codes) => codes.map(h) }, name: text });
  const item = { codes: L(S('h(1)')) };

  itBy(edits, 'stays as it is stored beside a change', async (edit) => {
    expect(await edited(edit, type, item, (each) => (each.name = 'n'))).toEqual({ ...item, name: S('n') });
  });

  itBy(edits, 'passes a wholly new value through it once', async (edit) => {
    expect(await edited(edit, type, item, (each) => (each.codes = ['2']))).toEqual({ codes: L(S('h(2)')) });
  });

  itBy(patches, 'can be assigned or removed whole', async (patch) => {
    expect(await edited(patch, type, item, { codes: ['2'] })).toEqual({ codes: L(S('h(2)')) });
    expect(await edited(patch, type, item, { codes: remove() })).toEqual({});
  });
});

describe('a part of a container can be changed', () => {
  const ofMembers = define({ codes: listOf({ ...text, set: h }) });
  const withBoth = define({
    codes: { ...listOf(text), set: (codes) => codes.map(h), get: (codes) => codes.map((code) => code.slice(2, -1)) },
  });
  const [before, after] = [{ codes: L(S('h(1)')) }, { codes: L(S('h(1)'), S('h(2)')) }];

  describe.each([
    ['if the set is on its members', ofMembers],
    ['if it has a get too', withBoth],
  ])('%s', (_, type) => {
    itBy(edits, 'in place', async (edit) => {
      expect(await edited(edit, type, before, ({ codes }) => codes.push('2'))).toEqual(after);
    });

    itBy(patches, 'with an operator', async (patch) => {
      expect(await edited(patch, type, before, { codes: append('2') })).toEqual(after);
    });
  });
});
