import { addToSet, append, equals, ifNotExists, increment, path, prepend, ref, remove, removeFromSet } from 'dynamapper';
import { harness, make, newId } from '../support/engine';
import { Order } from '../support/shop';

const { mapper, operations, sent } = harness(Order);
const line = (sku) => ({ sku, qty: 1 });

async function patched(before, changes) {
  const key = { customerId: newId(), orderId: 'a' };
  await mapper.create(Order, { ...key, ...before });
  operations();
  const { customerId, orderId, version, ...after } = await mapper.patch(Order, key, changes);
  return after;
}

it.each([
  ['adds to a number', { total: 1 }, { total: increment(-3), paid: increment() }, { total: -2, paid: 1 }],
  ['appends', { lines: [line('a')] }, { lines: append(line('b'), line('c')) }, { lines: [line('a'), line('b'), line('c')] }],
  ['prepends', { lines: [line('a')] }, { lines: prepend(line('b')) }, { lines: [line('b'), line('a')] }],
  ['appends to an absent list', {}, { lines: append(line('b')) }, { lines: [line('b')] }],
  ['adds to a set', { tags: new Set(['a']) }, { tags: addToSet('b', 'b') }, { tags: new Set(['a', 'b']) }],
  ['takes from a set', { tags: new Set(['a', 'b']) }, { tags: removeFromSet('a') }, { tags: new Set(['b']) }],
  ['sets only what is absent', { total: 1 }, { total: ifNotExists(5), paid: ifNotExists(5) }, { total: 1, paid: 5 }],
  ['copies an attribute', { total: 7 }, { paid: ref('total') }, { total: 7, paid: 7 }],
  ['reaches into a list', { lines: [line('a'), line('b')] }, { 'lines[1].qty': increment(2), 'lines[0]': remove() }, { lines: [{ sku: 'b', qty: 3 }] }],
  ['keeps the siblings of a nested path', { address: { city: 'a', zip: 'z' } }, { 'address.city': 'b' }, { address: { city: 'b', zip: 'z' } }],
  ['names a key with a dot', { extra: {} }, { [path('extra', 'a.b')]: 1 }, { extra: { 'a.b': 1 } }],
  ['sets, clears and leaves', { total: 1, paid: 1, note: 'n' }, { total: 2, paid: remove(), note: undefined }, { total: 2, note: 'n' }],
  ['stores plain data as it is', {}, { extra: JSON.parse('{"type":"increment","object":1}') }, { extra: { type: 'increment', object: 1 } }],
])('%s, in one request', async (_, before, changes, after) => {
  expect(await patched(before, changes)).toEqual(after);
  expect(operations()).toEqual(['UpdateItem']);
});

it('creates the absent parent of a nested path', async () => {
  expect(await patched({}, { 'address.city': 'b', 'extra.a.b': increment(2) })).toEqual({ address: { city: 'b' }, extra: { a: { b: 2 } } });
  expect(await patched({}, { 'address.city': remove() })).toEqual({});
});

it('names the list member that a path needs and the item lacks', async () => {
  await expect(patched({ lines: [] }, { 'lines[2].qty': 1 })).rejects.toThrow(/Order\.lines\[2\]\.qty: the list has no member 2/);
});

it('sends no empty expression when there is nothing to change', async () => {
  expect(await patched({ total: 1 }, { note: undefined })).toEqual({ total: 1 });
  expect(sent.filter((input) => 'UpdateExpression' in input)).toEqual([]);
  expect((await mapper.update(make(Order, { customerId: newId(), orderId: 'a' }), { onMissing: 'skip' })).version).toBe(0);
});

it.each([
  [{ note: increment(1) }, /Order\.note: increment does not apply to a String/],
  [{ orderId: 'b' }, /Order\.orderId: it is part of the table key/],
  [{ version: 4 }, /Order\.version: the mapper raises the version/],
  [{ address: {}, 'address.city': 'a' }, /Order\.address\.city: it overlaps/],
  [{ total: equals(1) }, /is a condition, not a change/],
  [{ 'lines[0].qty': 'many' }, /Order\.lines\[0\]\.qty: expected a number/],
])('explains bad change %# with no request', async (changes, message) => {
  await expect(patched({}, changes)).rejects.toThrow(message);
  expect(sent).toEqual([]);
});
