import { defineModel } from 'dynamapper';

// Three styles of class that the mapper cannot build by assigning, and a way to see that an instance is a real one.

/** The properties of each instance that has been through its constructor. */
const made = new WeakMap<object, string[]>();

function deepFreeze(value) {
  if (typeof value !== 'object' || !value) return value;
  Object.values(value).forEach(deepFreeze);
  return Object.freeze(value);
}

const STYLES = {
  'constructor arguments': () =>
    class {
      constructor(values, names) {
        for (const name of names) this[name] = values[name];
      }
    },
  'deeply frozen instances': () =>
    class {
      constructor(values, names) {
        for (const name of names) this[name] = values[name];
        if (names.includes('secret')) Object.defineProperty(this, 'secret', { enumerable: false });
        deepFreeze(this);
      }
    },
  'private fields': (names) =>
    class {
      readonly #values;
      constructor(values) {
        this.#values = { ...values };
      }
      static {
        for (const name of names)
          Object.defineProperty(this.prototype, name, {
            get() {
              return this.#values[name];
            },
          });
      }
    },
};
export const styles = Object.keys(STYLES);

/** A mapped class in one of the styles. `with` gives a changed copy. */
export function classIn(style, name, { methods = {}, ...definition }) {
  const names = Object.keys({ ...definition.attributes, ...definition.references });
  const type = class extends STYLES[style](names) {
    constructor(values) {
      super(values, names);
      made.set(this, names);
    }
    with(changes) {
      return new type({ ...Object.fromEntries(names.map((each) => [each, this[each]])), ...changes });
    }
  };
  Object.defineProperty(type, 'name', { value: name });
  Object.assign(type.prototype, methods);
  return defineModel(type, { ...definition, construct: (values) => new type(values) } as never);
}

/** A value as plain data. Each instance that its constructor has made shows its class as `is`. */
export function shown(value) {
  if (typeof value !== 'object' || !value || value instanceof Date) return value;
  if (Array.isArray(value)) return value.map(shown);
  if (value instanceof Map) return new Map([...value].map(([key, each]) => [key, shown(each)]));
  const entries = (made.get(value) ?? Object.keys(value)).map((name) => [name, shown(value[name])]);
  return {
    ...(made.has(value) && { is: value.constructor.name }),
    ...Object.fromEntries(entries.filter(([, each]) => each !== undefined)),
  };
}
