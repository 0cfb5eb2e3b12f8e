import { asKeyHoldsIt, decodeKey, encodePart, escapePart, separatorAfter } from '../keys/key-template';
import { compare } from '../marshaller/compare';
import { getEntry, type Item, type Value } from '../marshaller/item';
import { foldCase, type KeyAttribute } from '../schema/resolve-keys';
import { at, comparison, constant, type Test } from './nodes';

export interface Bound {
  value: Value;
  inclusive: boolean;
}

/** A text above all that begin with this one. Empty if there is none. */
export function successor(text: string): string {
  const characters = [...text];
  const last = characters.pop()!.codePointAt(0)!;
  if (last === 0x10ffff) return characters.length ? successor(characters.join('')) : '';
  return characters.join('') + String.fromCodePoint(last === 0xd7ff ? 0xe000 : last + 1);
}

/**
 * A range over one part of a templated key. Keys do not always sort as their parts do: separators and escapes
 * fall between other characters. So DynamoDB is asked for a range that surely holds every match, and `accept`
 * settles the rows at its edges.
 */
export function templateRange(
  key: KeyAttribute,
  prefix: string,
  position: number,
  lower?: Bound,
  upper?: Bound,
): { test?: Test; accept: (item: Item) => boolean } {
  const template = key.template!;
  const part = key.parts[position]!;
  const separator = separatorAfter(template, position);
  const highest = [...(template.escape === false ? separator : template.reserved)].sort().at(-1) ?? '';
  const isText = (value: Value) => value.S !== undefined && part.type.kind !== 'Date';

  const edge = (bound: Bound | undefined, side: 'lower' | 'upper'): string => {
    const open = side === 'lower' || !prefix ? prefix : successor(prefix);
    const isSpelt = template.encodeNumbers !== false || (part.type.kind === 'Date' && template.dateFormat);
    if (!bound || (!isSpelt && bound.value.N !== undefined)) return open;
    if (isText(bound.value)) {
      const text = foldCase(bound.value.S!, template.casing);
      const unsure = text.split('').findIndex((character) => character <= highest);
      if (unsure >= 0)
        return (
          prefix + escapePart(template, position, text.slice(0, unsure)) + (side === 'upper' ? successor(highest) : '')
        );
    }
    const text = prefix + encodePart(key, position, bound.value);
    const past = side === 'upper' ? bound.inclusive : !bound.inclusive && !isText(bound.value);
    return past && separator ? text + successor(separator) : text;
  };

  const [from, to] = [edge(lower, 'lower'), edge(upper, 'upper')];
  const operands = [from, to].filter(Boolean).map((S) => constant({ S }));
  const inside = (value: Value, bound: Bound | undefined, sign: number) => {
    if (!bound) return true;
    const limit = isText(bound.value)
      ? { S: foldCase(bound.value.S!, template.casing) }
      : asKeyHoldsIt(key, position, bound.value);
    const order = sign * compare(value, limit);
    return order > 0 || (order === 0 && bound.inclusive);
  };
  return {
    test: operands.length
      ? comparison(from && to ? 'BETWEEN' : from ? '>=' : '<=', at([key.name]), ...operands)
      : undefined,
    accept(item) {
      const text = getEntry(item, key.name)?.S;
      const value = text?.startsWith(prefix) ? decodeKey(key, text)?.[position] : undefined;
      return !!value && inside(value, lower, 1) && inside(value, upper, -1);
    },
  };
}
