import { quote } from '../errors';
import { memberTypeAt, shapeOfStored } from '../lifecycle/members';
import { getEntry, type Value } from '../marshaller/item';
import { feature, type Shape, type ValueType } from '../schema/shape';

const hasShape = feature(
  () => false,
  () => true,
);

/** Names the first attribute of a stored value, at any depth, that its class does not map and that `isKept` rejects. */
export function firstUnmapped(
  type: ValueType,
  value: Value | undefined,
  isKept: (shape: Shape) => boolean = () => false,
): string | undefined {
  if (!(value?.M ?? value?.L) || !hasShape(type)) return undefined;
  const shape = shapeOfStored(type, value!);
  const isUnmapped = (name: string) => !shape!.names.has(name) && !(type.kind === 'Union' && name === type.tag);
  const name = shape && !isKept(shape) ? Object.keys(value!.M!).find(isUnmapped) : undefined;
  if (name !== undefined) return `${quote(name)} in ${shape!.label}`;
  const members = shape
    ? shape.fields.map((field) => [field.type, getEntry(value!.M!, field.name)] as const)
    : (value!.L ?? Object.values(value!.M!)).map((member, at) => [memberTypeAt(type, at), member] as const);
  for (const [inner, member] of members) {
    const found = firstUnmapped(inner, member, isKept);
    if (found) return found;
  }
  return undefined;
}
