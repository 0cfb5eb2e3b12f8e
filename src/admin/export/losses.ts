import { spellsKey } from '../../keys/key-template';
import { withRecoveredParts } from '../../keys/table-key';
import type { Cipher } from '../../features/encryption/cipher';
import { hasHook } from '../../lifecycle/hooks';
import { shapeOfValue } from '../../marshaller/members';
import { isOutdated, itemOfRow } from '../../features/upgrades/upgrade';
import { getEntry, pick, type Item, type Properties } from '../../marshaller/item';
import { isBytes, isMap, isSet, NumberValue } from '../../marshaller/value-classes';
import type { Model } from '../../schema/model';
import type { KeyAttribute } from '../../schema/resolve-keys';
import { ANY, anywhere, type Field, type ValueType } from '../../schema/shape';
import type { Notice } from '../notices';
import { firstRespelled, firstUnmapped } from '../stored-values';

// What the export of a class does not hold.

export const ADVICE = 'For a backup, export the table and not the class.';

export const isLeftOut = ({ type: { options } }: Field) => options.hidden || options.encrypted;
const hidesMembers = anywhere((options) => options.hidden);
const setsOneWay = anywhere((options) => !options.set !== !options.get);

/** Whether `lossesOf` speaks of this property. */
export const isKnownLoss = (field: Field) => isLeftOut(field) || hidesMembers(field.type) || setsOneWay(field.type);

/** Why importing the file would not give the same items. */
export function lossesOf({ shape, root }: Model): string[] {
  const named = (test: (field: Field) => unknown) =>
    shape.fields
      .filter(test)
      .map(({ property }) => property)
      .join(', ');
  const absent = named((field) => isLeftOut(field) || hidesMembers(field.type));
  const transformed = named((field) => !isLeftOut(field) && setsOneWay(field.type));
  return [
    absent && `Hidden and encrypted values are left out (${absent}), so importing this file would erase them.`,
    transformed && `A one-way set or get (${transformed}) would change its values if this file were imported.`,
    hasHook.beforeSave(root) &&
      'Importing this file would run a beforeSave hook on values that have met it once, and may change them.',
  ].flatMap((loss) => (loss ? `${loss} ${ADVICE}` : []));
}

/** The item that an instance stands for. An upgrade may move an attribute to one that is mapped. */
export const currentItem = (model: Model, cipher: Cipher | undefined, row: Item): Item =>
  withRecoveredParts(model, isOutdated(model, row) ? itemOfRow(model, cipher, row, undefined) : row);

export const STORED_TWICE = `Some keys are spelt otherwise than the class writes them, so importing this file into the same table would store those items twice. ${ADVICE}`;

/** Gives whether the item has values that an import would erase or spell anew. */
export function announceLossesOfItem(model: Model, item: Item, notice: Notice): boolean {
  const [unmapped, respelled] = [firstUnmapped(model, item), firstRespelled(model, item)];
  if (unmapped)
    notice(
      `Attributes that are not mapped, such as ${unmapped}, are left out, so importing this file would erase them. ${ADVICE}`,
      'unmapped',
    );
  if (respelled)
    notice(
      `Some dates or numbers, as in ${respelled}, are stored in another spelling or more finely than the class writes them, so importing this file would change them. ${ADVICE}`,
      'respelled',
    );
  const isForeign = (key: KeyAttribute) =>
    key.template ? !spellsKey(key, item) : respelled && firstRespelled(model, pick(item, [key.name]));
  if (model.table.keys.some(isForeign)) notice(STORED_TWICE);
  return !!(unmapped ?? respelled);
}

export const LOST_TYPES = `A value with no declared type holds bytes, a set or a long number, which an import would store as text or a list. ${ADVICE}`;

/** Whether a value holds something that JSON has no form for, at a place where no type tells how to read it back. */
export function losesTypes(type: ValueType, value: unknown): boolean {
  if (typeof value !== 'object' || !value || type.kind === 'Custom') return false;
  const member = 'member' in type ? type.member : undefined;
  if (isBytes(value) || isSet(value) || NumberValue.isNumberValue(value))
    return type.kind === 'Any' || (type.kind === 'Inferred' && !member);
  const shape = shapeOfValue(type, value);
  if (shape) return shape.fields.some((field) => losesTypes(field.type, getEntry(value as Properties, field.property)));
  const members: unknown[] = isMap(value) ? [...value.values()] : Object.values(value);
  return members.some((each, at) => losesTypes((type.kind === 'Tuple' ? type.members[at] : member) ?? ANY, each));
}
