import { defineModel, toItem } from 'dynamapper';
import { make } from '../support/engine';

const Child = defineModel(class Child {}, { attributes: { a: { attributeName: 'b' } } });
const Row = defineModel(class Row {}, { attributes: { id: { keyType: 'HASH' }, value: {} } });

it.each(
  [
    [{ id: 1 }, /Row\.id: .*A key is a string unless declared/],
    [{ value: 1n }, /Row\.value: .*\{ type: 'BigInt' \}/],
    [{ value: new Map() }, /Row\.value: .*type: 'Map'/],
    [{ value: new Set() }, /Row\.value: .*memberType/],
    [{ value: null }, /Row\.value: .*nullable/],
    [{ value: new Child() }, /Row\.value: .*embed\(\(\) => Child\)/],
  ].map(([values, message]) => [String(message), () => make(Row, { id: 'a', ...values }), message]),
)('names the option that a value needs: %s', (_, instance, message) => {
  expect(() => toItem(instance())).toThrow(message);
});
