import { formatPath } from '../errors';
import { badSchema, refuseInside } from './resolve-shape';
import type { Field, Shape } from './shape';

// The properties that tell whose an item is, whether it is deleted, and which changes its version ignores.

/** Holds the expiry that an item had before its purge brought that forward, or NULL if it had none. */
export const FORMER_EXPIRY = '_expiry';

const DERIVING = [
  'computed',
  'generate',
  'defaultProvider',
  'set',
  'get',
  'encrypted',
  'versionAttribute',
  'ttl',
] as const;

function checkIsPlain({ label }: Shape, { property, type, writable }: Field, role: string): void {
  const option = DERIVING.find((name) => type.options[name]) ?? (writable ? undefined : 'a getter alone');
  if (option)
    badSchema(formatPath(label, [property]), `${role} is stored as it is given, so it cannot have ${option}.`);
}

export function scopeFields(shape: Shape): Field[] {
  refuseInside(shape, ({ scope }) => scope, 'only a property of the class itself can be its scope');
  const fields = shape.fields.filter(({ type }) => type.options.scope);
  for (const field of fields) checkIsPlain(shape, field, 'a scope');
  return fields;
}

export function deletionField(shape: Shape, keyFields: Field[]): Field | undefined {
  refuseInside(shape, (_, { marksDeletion }) => marksDeletion, 'only the class itself can have @deletedAt');
  const [field, other] = shape.fields.filter(({ type }) => type.marksDeletion);
  if (!field) return undefined;
  const where = formatPath(shape.label, [field.property]);
  const { purgeAfterSeconds: seconds, required, readOnly } = field.type.options;
  checkIsPlain(shape, field, 'the time of deletion');
  if (other) badSchema(where, `only one of it and ${other.property} can be @deletedAt.`);
  if (keyFields.includes(field) || required || readOnly)
    badSchema(where, 'the time of deletion comes and goes, so it cannot be in the key, required or read-only.');
  if (seconds === undefined) return field;
  if (!Number.isSafeInteger(seconds) || seconds < 1)
    badSchema(where, 'purgeAfterSeconds must be a whole number above 0.');
  if (!shape.fields.some(({ type }) => type.options.ttl)) badSchema(where, 'a purge is by TTL. Add a @ttl() property.');
  if (shape.names.has(FORMER_EXPIRY)) badSchema(where, `a purge needs the attribute ${FORMER_EXPIRY}. Rename yours.`);
  return field;
}

export function unversionedFields(shape: Shape): Field[] {
  refuseInside(shape, ({ versioned }) => versioned === false, 'versioned applies to a property of the class itself');
  const fields = shape.fields.filter(({ type }) => type.options.versioned === false);
  const version = shape.fields.find(({ type }) => type.options.versionAttribute);
  if (fields[0] && (!version || fields.includes(version)))
    badSchema(
      formatPath(shape.label, [fields[0].property]),
      'versioned needs another property that is a @versionAttribute().',
    );
  return fields;
}
