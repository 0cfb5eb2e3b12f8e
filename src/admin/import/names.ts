import type { Field, Shape } from '../../schema/shape';

// Which property a name in a file stands for.

export const normalized = (name: string): string =>
  name
    .normalize()
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');

/** The field that a name stands for: exactly, or else in any case and spacing, as a property or as an attribute. */
export function fieldNamed({ fields, byProperty }: Shape, name: string): Field | undefined {
  const exact = byProperty.get(name.trim());
  if (exact) return exact;
  const wanted = normalized(name);
  const loose = fields.filter((field) => [field.property, field.name].some((each) => normalized(each) === wanted));
  return wanted && loose.length === 1 ? loose[0] : undefined;
}

/** A heading such as `address.zip` reaches into an embedded object. */
export function pathOf(shape: Shape, heading: string): string[] | undefined {
  if (!heading) return undefined;
  const whole = fieldNamed(shape, heading);
  if (whole) return [whole.property];
  const [first, ...rest] = heading.split('.');
  const field = rest.length ? fieldNamed(shape, first!) : undefined;
  const inner =
    field &&
    (field.type.kind === 'Document'
      ? pathOf(field.type.shape, rest.join('.'))
      : ['Record', 'Map'].includes(field.type.kind)
        ? [rest.join('.')]
        : undefined);
  return inner && [field.property, ...inner];
}
