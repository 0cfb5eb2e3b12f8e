import type { AttributeOptions } from './attribute-options';
import { formatOf, roundingOf } from './dates';
import { ANY, isFreeForm, type Shape, type ValueType } from './shape';

// When a stored form means the same under two declarations.

const transformsAlike = ({ options: a }: ValueType, { options: b }: ValueType): boolean =>
  a.set === b.set && a.get === b.get;

function compare(first: ValueType, second: ValueType, agree: (a: AttributeOptions, b: AttributeOptions) => boolean) {
  // A class may embed itself.
  const open: [Shape, Shape][] = [];

  function shapes(a: Shape, b: Shape | undefined): boolean {
    if (a === b || open.some((pair) => pair[0] === a && pair[1] === b)) return true;
    if (!b || a.type !== b.type || a.fields.length !== b.fields.length) return false;
    open.push([a, b]);
    return a.fields.every(({ property, name, type }) => {
      const other = b.byProperty.get(property);
      return other?.name === name && types(type, other.type);
    });
  }

  function types(a: ValueType, b: ValueType): boolean {
    if (a === b) return true;
    if (!transformsAlike(a, b) || !agree(a.options, b.options)) return false;
    if (isFreeForm(a) || isFreeForm(b)) return isFreeForm(a) && isFreeForm(b);
    if (a.kind !== b.kind) return false;
    if (a.kind === 'Date') return formatOf(a) === formatOf(b) && roundingOf(a) === roundingOf(b);
    if (a.kind === 'Vector') return a.options.dimensions === b.options.dimensions;
    if (a.kind === 'Custom') return a.options.marshall === b.options.marshall;
    if (a.kind === 'Document' && b.kind === 'Document') return shapes(a.shape, b.shape);
    if (a.kind === 'Tuple' && b.kind === 'Tuple')
      return a.members.length === b.members.length && a.members.every((member, at) => types(member, b.members[at]!));
    if (a.kind === 'Union' && b.kind === 'Union')
      return a.tag === b.tag && [...a.variants].every(([tag, shape]) => shapes(shape, b.variants.get(tag)));
    return types(('member' in a && a.member) || ANY, ('member' in b && b.member) || ANY);
  }

  return types(first, second);
}

/** Whether the stored forms of two types can be compared. */
export const storesAlike = (a: ValueType, b: ValueType): boolean => compare(a, b, () => true);

/** Whether the stored form of a value of `source` is what `target` would store for it. */
export const canStandFor = (source: ValueType, target: ValueType): boolean =>
  compare(source, target, (a, b) => (['trim', 'lowercase', 'uppercase'] as const).every((rule) => a[rule] || !b[rule]));
