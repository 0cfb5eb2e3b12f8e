import { createHash } from 'node:crypto';
import { belongsTo } from '../../keys/ownership';
import { withRecoveredParts } from '../../keys/table-key';
import type { Cipher } from '../encryption/cipher';
import { acceptsPlaintext, decryptValue } from '../encryption/rows';
import { scalarForm } from '../../marshaller/compare';
import { converterFor } from '../../marshaller/compile-type';
import { getEntry, type Item, type Value } from '../../marshaller/item';
import { normalText } from '../../marshaller/spelling';
import { marksOf, type Model } from '../../schema/model';
import { foldCase } from '../../schema/resolve-keys';
import type { Constraint } from '../../schema/resolve-unique';
import type { Field } from '../../schema/shape';
import { isDeleted } from '../soft-delete/mark';

// From values to the ids of their claims. docs/formats.md describes them, and claims that were stored depend on it.

/** Another program may have stored a value in another spelling than the class would. What `set` did cannot be told. */
function inOwnSpelling({ table }: Model, field: Field, stored: Value): Value {
  const { type } = field;
  const { kind, options } = type;
  if (kind !== 'Date') {
    if (stored.S === undefined) return stored;
    const { casing } =
      table.keys.find(({ parts, template }) => template?.casing && parts.includes(field))?.template ?? {};
    return { S: foldCase(options.set ? stored.S : normalText(options, stored.S), casing) };
  }
  try {
    const { read, write } = converterFor(type);
    return write(read(stored), 1, { bytes: 0 }) ?? stored;
  } catch {
    return stored;
  }
}

const encryptedIn = (constraint: Constraint) => constraint.filter(({ type }) => type.options.encrypted);

/** Whether items may still hold the values in the clear, and so have claims that no key went into. */
export function mayBeInTheClear(constraint: Constraint): boolean {
  const fields = encryptedIn(constraint);
  return fields.length > 0 && fields.every(acceptsPlaintext);
}

/**
 * The ids of the claims for the values of a constraint, or none if one is unset. An encrypted value has a claim under
 * each key, so that writers agree while a key is being replaced. With no cipher, it has the id that it had in the clear.
 */
export function idsOf(
  model: Model,
  cipher: Cipher | undefined,
  constraint: Constraint,
  valueOf: (field: Field) => Value | undefined,
): string[] {
  const forms: string[][] = [];
  for (const field of constraint.toSorted((a, b) => (a.name < b.name ? -1 : 1))) {
    const stored = valueOf(field);
    const form = stored && scalarForm(inOwnSpelling(model, field, stored));
    if (!form) return [];
    forms.push([field.name, ...form]);
  }
  // Each class of a table has its own unique values. An item may have claimed them under an earlier entity.
  // The names in a template are left out, since a property can be renamed without changing any item.
  return marksOf(model, ({ template }) => template.replace(/\{[^{}]*\}/g, '{}')).flatMap((mark) => {
    const text = JSON.stringify([mark, ...forms]);
    return cipher && encryptedIn(constraint).length
      ? cipher.digests(text)
      : createHash('sha256').update(text).digest('base64url');
  });
}

function valuesIn(model: Model, cipher: Cipher | undefined, row: Item): (field: Field) => Value | undefined {
  const whole = withRecoveredParts(model, row);
  return (field) =>
    field.type.options.encrypted ? decryptValue(model, cipher!, row, field) : getEntry(whole, field.name);
}

/** The ids that the values of a row have in any item, while some hold them encrypted and some in the clear. */
export function idsInEitherForm(model: Model, cipher: Cipher | undefined, row: Item, constraint: Constraint): string[] {
  const ciphers = mayBeInTheClear(constraint) ? [undefined, cipher] : [];
  return ciphers.flatMap((each) => idsOf(model, each, constraint, valuesIn(model, cipher, row)));
}

/** The constraint behind each claim that a row should have. */
export function claimsOfRow(
  model: Model,
  cipher: Cipher | undefined,
  row: Item | undefined,
  constraints = model.unique,
): Map<string, Constraint> {
  if (!row || !belongsTo(model, row) || isDeleted(model, row)) return new Map();
  const valueOf = valuesIn(model, cipher, row);
  const isSealed = ({ name }: Field) => cipher!.keyIdOf(getEntry(row, name) ?? { NULL: true }) !== undefined;
  const idsFor = (each: Constraint) =>
    idsOf(model, encryptedIn(each).some(isSealed) ? cipher : undefined, each, valueOf);
  return new Map(constraints.flatMap((each) => idsFor(each).map((id) => [id, each] as const)));
}

/** The attributes that decide which of these claims a row has. */
export function attributesOf({ keyNames, entity, templates, deleted }: Model, constraints: Constraint[]): string[] {
  const fields = constraints.flat();
  const keys = templates.filter(({ parts }) => parts.some((part) => fields.includes(part)));
  const names = [...fields, ...keys, ...(deleted ? [deleted] : [])].map(({ name }) => name);
  return [...new Set([keyNames[0]!, ...(entity ? [entity.attribute] : []), ...names])];
}

export const propertiesOf = (constraint: Constraint): string[] => constraint.map(({ property }) => property);
