/** Makes `instanceof` hold across loaded copies of this package, such as a bundled one and an installed one. */
export function brand(type: { prototype: object }, name: string): void {
  const mark = Symbol.for(`dynamapper.${name}`);
  // A bundler may have renamed it.
  Object.defineProperty(type, 'name', { value: name });
  Object.defineProperty(type.prototype, mark, { value: true });
  Object.defineProperty(type, Symbol.hasInstance, {
    value(this: unknown, candidate: unknown) {
      if (this !== type) return Function.prototype[Symbol.hasInstance].call(this, candidate);
      return typeof candidate === 'object' && candidate !== null && mark in candidate;
    },
  });
}

/** Sets a property that loggers, `JSON.stringify` and equality checks pass over. */
export function conceal<T extends object>(target: T, key: PropertyKey, value: unknown): T {
  return Object.defineProperty(target, key, { value, enumerable: false, writable: true, configurable: true });
}

/** Like `conceal`, for a value that may hold plaintext. A logger that shows hidden properties passes over it too. */
export function concealValue(target: object, key: PropertyKey, value: unknown): void {
  const set = (next: unknown) => void (value = next);
  Object.defineProperty(target, key, { get: () => value, set, enumerable: false, configurable: true });
}
