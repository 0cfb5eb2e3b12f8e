import { isDerived } from '../keys/index-keys';
import { templateValue } from '../keys/table-key';
import { sameValue } from '../marshaller/compare';
import { Fault, within } from '../marshaller/fault';
import { getEntry, putEntry, setEntry, type Item, type Path, type Value } from '../marshaller/item';
import { peek, shapeOfStored } from '../marshaller/members';
import { isSecret, redacted, thrownFor } from '../marshaller/redact';
import type { Model } from '../schema/model';
import { sayIfEncrypted } from '../schema/resolve-encrypted';
import type { Index, KeyAttribute } from '../schema/resolve-keys';
import { anywhere, inputsOf, type Field, type Shape, type ValueType } from '../schema/shape';
import { differences, noteEdit } from './diff';
import { serialize, type Saving } from './serialize';
import { attributesIn, storedView, type AttributeReader } from './stored-view';

// What follows from the attributes of an item: computed values and index keys. Both are made from stored values alone.

/** The stored form of a computed property. It has no value while none of its inputs has one. */
export function computedValue(
  shape: Shape,
  field: Field,
  attributes: AttributeReader,
  path: Path,
  saving: Saving,
): Value | undefined {
  const inputs = inputsOf(shape, field);
  let isRunning = false;
  const view = storedView(
    shape,
    (input) => {
      // The function may look at more than it has named.
      if (isRunning && input.type.options.encrypted && field.type.options.encrypted === undefined)
        throw new Fault(sayIfEncrypted(input));
      return attributes(input);
    },
    inputs,
  );
  isRunning = true;
  try {
    const isIdle = inputs.length > 0 && inputs.every((input) => peek(view, input) === undefined);
    const value: unknown = isIdle ? undefined : field.type.options.computed?.value(view);
    const fallback: unknown = value ?? (saving.now === undefined ? undefined : field.type.options.defaultProvider?.());
    return serialize(field.type, fallback ?? value, undefined, [...path, field.property], saving);
  } catch (error) {
    // An input that broke a rule may break the function too, and the rule is the better report.
    if (inputs.some(({ property }) => saving.checks?.concern([...path, property]))) return undefined;
    const secret = [field, ...inputs].find(({ type }) => isSecret(type.options)) ?? field;
    throw within(redacted(secret.type, error), field.property);
  }
}

export const usesComputed = anywhere(
  () => false,
  (shape) => shape.computed.length,
);

/** A value with the computed properties of its objects derived again, wherever it differs from `before`. */
export function withComputed(
  type: ValueType,
  before: Value | undefined,
  after: Value | undefined,
  path: Path,
  saving: Saving,
): Value | undefined {
  if (!(after?.M ?? after?.L) || !usesComputed(type)) return after;
  const members = (after?.L ? [...after.L] : { ...after?.M }) as Item;
  for (const member of differences(type, before, after)) {
    try {
      const value = withComputed(member.type, member.before, member.after, [...path, member.step], saving);
      putEntry(members, member.name as string, after?.L ? noteEdit(member.before, value) : value);
    } catch (error) {
      throw within(error, member.step);
    }
  }
  if (Array.isArray(members)) return { L: members };

  const shape = shapeOfStored(type, { M: members });
  const former = before && shapeOfStored(type, before) === shape ? before.M : undefined;
  const hasChanged = ({ name }: Field) => !former || !sameValue(getEntry(former, name), getEntry(members, name));
  for (const field of shape?.computed ?? []) {
    if (shape && (!former || inputsOf(shape, field).some(hasChanged)))
      putEntry(members, field.name, computedValue(shape, field, attributesIn(members), path, saving));
  }
  return { M: members };
}

/** An item whose derived attributes are being brought up to date. */
export interface Draft {
  /** It is edited in place. */
  item: Item;
  /** The attributes that have changed. Unset where all is derived anew. */
  changed: Set<string> | undefined;
  /** The computed attributes that have been derived. */
  derived: Set<string>;
  /** Is told of each attribute that something is derived from, before that is looked at. */
  rely(name: string): void;
  /** Whether `item` has the attribute's value, or its lack of one. */
  knows(name: string): boolean;
}

/** A draft of an item that is known whole. */
export const draftOf = (item: Item, changed?: Set<string>, inputs?: Set<string>): Draft => ({
  item,
  changed,
  derived: new Set(),
  rely: (name) => void inputs?.add(name),
  knows: () => true,
});

const readerOf =
  (draft: Draft): AttributeReader =>
  ({ name }) => (draft.rely(name), getEntry(draft.item, name));

const touches = ({ changed }: Draft, fields: Field[]) => !changed || fields.some(({ name }) => changed.has(name));

/** Derives the computed properties of the item itself, but for those in `except`. */
export function deriveComputed({ shape }: Model, draft: Draft, saving: Saving, except: Field[] = []): void {
  for (const field of shape.computed) {
    if (except.includes(field) || !touches(draft, inputsOf(shape, field))) continue;
    const value = computedValue(shape, field, readerOf(draft), [], saving);
    saving.meter.bytes += field.name.length * 3 + 1;
    if (!draft.knows(field.name) || !sameValue(value, getEntry(draft.item, field.name))) draft.changed?.add(field.name);
    putEntry(draft.item, field.name, value);
    draft.derived.add(field.name);
  }
}

/** Asks an index's `when`. */
export function passesWhen({ shape, root }: Model, { when }: Index, attributes: AttributeReader): boolean {
  if (!when) return true;
  const view = storedView(shape, attributes, when.inputs ?? []);
  try {
    return !!when.test(view);
  } catch (error) {
    throw thrownFor(root, error);
  }
}

const partsByIndex = new WeakMap<Index, Field[]>();

function partsOf(index: Index): Field[] {
  let all = partsByIndex.get(index);
  if (!all) partsByIndex.set(index, (all = index.keys.flatMap(({ parts }) => parts)));
  return all;
}

/** Whether an item is in an index. What is known may be enough to tell that it stays out. */
function isInIndex(model: Model, index: Index, draft: Draft, attributes: AttributeReader): boolean {
  const isSet = (part: Field) => !(attributes(part) ?? { NULL: true }).NULL;
  const known = partsOf(index).filter(({ name }) => draft.knows(name));
  const inputs = index.when?.inputs ?? [];
  if (!known.every(isSet)) return false;
  if (known.length === partsOf(index).length || !inputs.every(({ name }) => draft.knows(name)))
    return partsOf(index).every(isSet) && passesWhen(model, index, attributes);
  return passesWhen(model, index, attributes) && partsOf(index).every(isSet);
}

/** Derives the index keys that the changes affect, and gives those. Indexes may share one, which stays while any holds the item. */
export function deriveIndexKeys(model: Model, draft: Draft): KeyAttribute[] {
  const derivedOf = ({ keys }: Index) => keys.filter((key) => isDerived(model, key));
  const indexes = [...model.indexes.values()].filter((index) => derivedOf(index).length);
  const verdicts = new Map<Index, boolean>();
  const isAffected = (index: Index) => {
    const inputs = [...partsOf(index), ...(index.when?.inputs ?? [])];
    // A `when` that names no inputs has those that it is seen to read.
    if (index.when && !index.when.inputs)
      verdicts.set(
        index,
        isInIndex(model, index, draft, (field) => (inputs.push(field), readerOf(draft)(field))),
      );
    return touches(draft, inputs);
  };

  const affected: KeyAttribute[] = [];
  for (const index of indexes.filter(isAffected))
    for (const key of derivedOf(index)) if (!affected.includes(key)) affected.push(key);
  const values: Item = {};
  for (const index of indexes) {
    const keys = derivedOf(index).filter((key) => affected.includes(key));
    if (!keys.length || !(verdicts.get(index) ?? isInIndex(model, index, draft, readerOf(draft)))) continue;
    for (const key of keys) setEntry(values, key.name, templateValue(model, key, draft.item)!);
  }
  for (const { name } of affected) putEntry(draft.item, name, getEntry(values, name));
  return affected;
}
