import { formatPath } from '../errors';
import { inheritedDeclarations } from './declarations';
import type { Index } from './resolve-keys';
import { badSchema, refuseInside } from './resolve-shape';
import { inputsOf, type Field, type Shape } from './shape';

/** Why DynamoDB must be able to read an attribute, if it must. */
function needToRead({ name, type }: Field, indexes: Index[]): string | undefined {
  const isIn = (fields: Field[] = []) => fields.some((field) => field.name === name);
  const index = indexes.find(({ keys, when }) => keys.some(({ parts }) => isIn(parts)) || isIn(when?.inputs));
  if (index) return index.name ? `index ${index.name} depends on it` : 'it is part of the table key';
  if (type.options.versionAttribute) return 'it is the version';
  return type.options.ttl && 'it is the TTL';
}

/** A subclass that declares a property again replaces all its options. These must not go by accident. */
export function checkKeepsProtection({ label, type, byProperty }: Shape): void {
  for (const [property, { options }] of inheritedDeclarations(type?.prototype ?? {}).flatMap(({ attributes }) => [
    ...attributes,
  ])) {
    const own = byProperty.get(property)?.type.options;
    const lost = (['encrypted', 'unique', 'hidden'] as const).find(
      (name) => options[name] && own && own[name] === undefined,
    );
    if (lost)
      badSchema(
        formatPath(label, [property]),
        `it is ${lost} in a base class. Say { ${lost}: true } here too, or false.`,
      );
  }
}

export const sayIfEncrypted = ({ property }: Field): string =>
  `it may be derived from ${property}, which is encrypted. Say { encrypted: true }, or { encrypted: false } to store it in the clear.`;

/** A getter's inputs are the whole item. */
function checkDerived(shape: Shape, secrets: Field[]): void {
  for (const field of shape.fields.filter(({ type }) => type.options.encrypted === undefined)) {
    const inputs = field.writable ? inputsOf(shape, field) : shape.fields;
    const secret = inputs.find((input) => secrets.includes(input));
    if (secret) badSchema(formatPath(shape.label, [field.property]), sayIfEncrypted(secret));
  }
}

/** The fields that are stored as ciphertext. `indexes` holds the table's own keys too. */
export function encryptedFields(shape: Shape, indexes: Index[]): Field[] {
  refuseInside(shape, (options) => options.encrypted, 'only a whole attribute can be encrypted. Mark this property');
  const fields = shape.fields.filter(({ type }) => type.options.encrypted);
  const referenceKeys = [...shape.references.values(), ...shape.children.values()].flatMap(({ key }) =>
    typeof key === 'string' ? key : Object.values(key ?? {}),
  );
  for (const field of fields) {
    const reason = referenceKeys.includes(field.property) ? 'it is the key of a reference' : needToRead(field, indexes);
    if (reason) badSchema(formatPath(shape.label, [field.property]), `it cannot be encrypted, since ${reason}.`);
  }
  checkDerived(shape, fields);
  return fields;
}
