import { formatPath, InvalidItemError, messageOf } from '../../errors';
import { keyForErrors } from '../../keys/table-key';
import { sameValue, scalarForm } from '../../marshaller/compare';
import { Fault, refuse, within } from '../../marshaller/fault';
import { getEntry, setEntry, type Item, type Value } from '../../marshaller/item';
import { checkItemSize } from '../../marshaller/item-size';
import { withoutSecrets } from '../../marshaller/redact';
import type { Model } from '../../schema/model';
import type { Field } from '../../schema/shape';
import type { Cipher } from './cipher';

// From rows, which hold ciphertext, to items in the clear, and back.

export function refuseWithoutKeys({ label, encrypted }: Model, way: string): never {
  return refuse(label, [encrypted[0]!.property], `it is encrypted, and there is no keyring. ${way}`);
}

/** What ciphertext is bound to. docs/formats.md describes it. */
function placeOf({ keyNames }: Model, key: Item, attribute: string): string {
  return JSON.stringify([attribute, ...keyNames.map((name) => scalarForm(getEntry(key, name)))]);
}

export const encryptValue = (model: Model, cipher: Cipher, key: Item, { name }: Field, value: Value): Value =>
  cipher.encrypt(value, placeOf(model, key, name));

export const acceptsPlaintext = ({ type: { options } }: Field): boolean =>
  typeof options.encrypted === 'object' && !!options.encrypted.acceptPlaintext;

export function decryptValue(model: Model, cipher: Cipher, row: Item, field: Field, table?: string): Value | undefined {
  const { name, property } = field;
  const stored = getEntry(row, name);
  if (!stored || (acceptsPlaintext(field) && cipher.keyIdOf(stored) === undefined)) return stored;
  try {
    return cipher.decrypt(stored, placeOf(model, row, name));
  } catch (error) {
    const problem = `${formatPath(model.label, [property])}: ${messageOf(error)}`;
    throw new InvalidItemError(problem, withoutSecrets(model, row), keyForErrors(model, row), property, table);
  }
}

/** The item for a row. */
export function decryptRow(model: Model, cipher: Cipher | undefined, row: Item, table?: string): Item {
  if (!model.encrypted.length) return row;
  const item = { ...row };
  for (const field of model.encrypted) {
    const value = decryptValue(model, cipher!, row, field, table);
    if (value) setEntry(item, field.name, value);
  }
  return item;
}

/** The row for an item. */
export function encryptItem(model: Model, cipher: Cipher | undefined, item: Item): Item {
  if (!model.encrypted.length) return item;
  const row = { ...item };
  for (const field of model.encrypted) {
    const value = getEntry(item, field.name);
    if (value) setEntry(row, field.name, encryptValue(model, cipher!, item, field, value));
  }
  checkItemSize(model.shape, row, { bytes: Infinity });
  return row;
}

/**
 * An upgrade may rename an encrypted attribute, so it sees in the clear those that the class no longer maps. What it
 * leaves under such a name stays encrypted.
 */
export function formerCiphertext(model: Model, cipher: Cipher | undefined, item: Item) {
  const isCiphertext = (name: string) =>
    !model.shape.names.has(name) && cipher?.keyIdOf(getEntry(item, name)!) !== undefined;
  const names = Object.keys(item).filter(isCiphertext);
  const decrypted = { ...item };
  for (const name of names) {
    try {
      setEntry(decrypted, name, cipher!.decrypt(getEntry(item, name)!, placeOf(model, item, name)));
    } catch (error) {
      throw within(new Fault(messageOf(error)), name);
    }
  }
  function encryptAgain(upgraded: Item): Item {
    for (const name of names) {
      const value = getEntry(upgraded, name);
      if (sameValue(value, getEntry(decrypted, name))) setEntry(upgraded, name, getEntry(item, name)!);
      else if (value) setEntry(upgraded, name, cipher!.encrypt(value, placeOf(model, item, name)));
    }
    return upgraded;
  }
  return { decrypted, encryptAgain };
}
