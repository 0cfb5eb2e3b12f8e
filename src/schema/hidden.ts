import { conceal } from '../errors';
import { findSchema } from './protocols';

const hiddenByPrototype = new WeakMap<object, Set<string>>();

function toJSON(this: object): object {
  const prototype = Object.getPrototypeOf(this) as object;
  let hidden = hiddenByPrototype.get(prototype);
  if (!hidden) {
    const schema = Object.entries(findSchema(prototype) ?? {});
    hiddenByPrototype.set(
      prototype,
      (hidden = new Set(schema.flatMap(([name, options]) => (options.hidden ? [name] : [])))),
    );
  }
  return Object.fromEntries(Object.entries(this).filter(([name]) => !hidden.has(name)));
}

/** Makes `JSON.stringify` leave out `hidden` properties, unless the class has a `toJSON` of its own. */
export function hideFromJson(prototype: object): void {
  if (!('toJSON' in prototype)) conceal(prototype, 'toJSON', toJSON);
}
