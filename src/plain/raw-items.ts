import type { AttributeValue } from '@aws-sdk/client-dynamodb';
import { checkOptionNames, describe, formatPath, InvalidItemError } from '../errors';
import { cipherOf, type Cipher, type Keyring } from '../features/encryption/cipher';
import { encryptItem, refuseWithoutKeys } from '../features/encryption/rows';
import { itemOfRow } from '../features/upgrades/upgrade';
import { wholeKey } from '../keys/table-key';
import { refusePartial } from '../lifecycle/coverage';
import { deriveComputed, draftOf } from '../lifecycle/derive';
import { attributesOf, hydrate, snapshotOf } from '../lifecycle/hydrate';
import { changedKeyField, versionOf } from '../lifecycle/key-parts';
import { completeItem, deriveEmbedded, reporting, saveInstance } from '../lifecycle/save';
import type { Saving } from '../lifecycle/serialize';
import { NO_TABLE } from '../lifecycle/snapshot';
import { atOnce, type Eventually } from '../lifecycle/waiting';
import { unmappedIn } from '../marshaller/codec';
import { refuse } from '../marshaller/fault';
import { putEntry, withOwnBytes, type Item } from '../marshaller/item';
import { sameValue } from '../marshaller/compare';
import { withoutSecrets } from '../marshaller/redact';
import { inputsOf } from '../schema/shape';
import type { MappedClass, Schema, Untyped, ZeroArgumentsConstructor } from '../schema/attribute-options';
import { modelOf, modelOfClass, modelOfSchema, stored, type Model } from '../schema/model';

/** An item as the SDK gives it, or as wire JSON with its bytes in base64. */
export type ItemLike = Record<string, object>;

/** The options of `toItem` and `fromItem`. */
export interface ItemOptions {
  /** The keys, for a class with encrypted properties. */
  encryption?: Keyring | undefined;
}

const ITEM_OPTIONS = { encryption: true } as const;

function cipherFor(model: Model, options: ItemOptions | undefined): Cipher | undefined {
  if (!model.encrypted.length && !(model.upgrades.length && options?.encryption)) return undefined;
  if (!options?.encryption)
    refuseWithoutKeys(model, 'toItem, fromItem and fromStreamRecord take one as { encryption }.');
  stored(model);
  return cipherOf(options.encryption);
}

const savingNow = (): Saving => ({ meter: { bytes: 0 }, now: Date.now(), keepsTimestamps: true, skipsHooks: true });

/** The item for an instance, in the clear. One that was read gives its whole item, with its changes. */
export function writeItem(model: Model, instance: object): Item {
  const [snapshot, saving] = [snapshotOf(model, instance), savingNow()];
  if (snapshot?.coverage) refusePartial(model);
  const attributes = saveInstance(model, instance, snapshot?.seen, Object.assign(saving, { isNewItem: true })) as Item;
  if (!snapshot) return completeItem(model, attributes, saving) as Item;

  const { item } = snapshot;
  if (model.version) putEntry(attributes, model.version.name, versionOf(model, instance)?.expected);
  const before = attributesOf(model, item);
  const inputs = model.keyFields.flatMap((field) => inputsOf(model.shape, field));
  const hasMoved =
    changedKeyField(model, before, attributes) ?? inputs.find(({ name }) => !sameValue(before[name], attributes[name]));
  return completeItem(
    model,
    { ...unmappedIn(model.shape, item), ...attributes },
    saving,
    hasMoved ? undefined : wholeKey(model, item),
  ) as Item;
}

function plainAttributeIn(item: ItemLike): string | undefined {
  for (const name in item)
    if ((typeof item[name] !== 'object' || !item[name]) && Object.hasOwn(item, name)) return name;
  return undefined;
}

/** The instance for a whole row that no mapper has read. */
export function instanceOfRow(
  model: Model,
  cipher: Cipher | undefined,
  given: Item,
  table: string | undefined,
): Eventually<object> {
  // The snapshot must not change with the caller's object.
  const row = withOwnBytes({ M: given }).M as Item;
  return hydrate(model, itemOfRow(model, cipher, row, table), { table, row });
}

/** `table` is unset where the item is from a table whose name is not known. */
export function readItem(
  model: Model,
  given: ItemLike,
  options: ItemOptions | undefined,
  table: string | undefined,
): unknown {
  if (typeof given !== 'object' || !given) refuse(model.label, [], `expected an item, got ${describe(given)}.`, given);
  const plain = plainAttributeIn(given);
  if (plain !== undefined) {
    const problem = "expected a DynamoDB value such as { S: 'text' }. For plain data, use fromPlain.";
    throw new InvalidItemError(
      `${formatPath(model.label, [plain])}: ${problem}`,
      withoutSecrets(model, given as Item),
      {},
      plain,
      table,
    );
  }
  const instance = instanceOfRow(model, cipherFor(model, options), given as Item, table);
  return atOnce(instance, 'Reading an item without a mapper');
}

/**
 * The item for an instance, with its defaults, transforms and keys. It runs no hook or rule and raises no version.
 *
 * @example
 * ```ts
 * const item = toItem(order); // { customerId: { S: 'c1' }, ... }
 * ```
 */
export function toItem(instance: object, options: ItemOptions): Record<string, AttributeValue>;
/** The item for an instance of a class with no encrypted property. */
export function toItem(instance: object): Record<string, AttributeValue>;
export function toItem(instance: object, options?: ItemOptions): Record<string, AttributeValue> {
  checkOptionNames('toItem', options, ITEM_OPTIONS);
  const model = stored(modelOf(instance));
  return encryptItem(model, cipherFor(model, options), writeItem(model, instance));
}

/** The instance for an item, which may be in the SDK's form or in wire JSON. */
export function fromItem<T>(type: MappedClass<T>, item: ItemLike, options: ItemOptions): T;
/** The instance for an item of a class with no encrypted property. */
export function fromItem<T>(type: MappedClass<T>, item: ItemLike): T;
export function fromItem<T>(type: MappedClass<T>, item: ItemLike, options?: ItemOptions): T {
  checkOptionNames('fromItem', options, ITEM_OPTIONS);
  return readItem(modelOfClass(type), item, options, NO_TABLE) as T;
}

/** The attributes for an object, by a schema. Unlike `toItem`, it needs no class and no key. */
export function marshallItem(schema: Schema, input: Record<string, Untyped>): Record<string, AttributeValue> {
  const model = modelOfSchema(schema);
  if (typeof input !== 'object' || !input)
    refuse(model.label, [], `expected an object, got ${describe(input)}.`, input);
  cipherFor(model, undefined);
  const saving = { ...savingNow(), isNewItem: true };
  const snapshot = snapshotOf(model, input);
  if (snapshot?.coverage) refusePartial(model);
  const item = saveInstance(model, input, snapshot?.seen, saving) as Item;
  reporting(model, saving, () => {
    deriveEmbedded(model, undefined, item, saving);
    deriveComputed(model, draftOf(item), saving);
  });
  return item;
}

/** The object for an item, by a schema. */
export function unmarshallItem<T = Record<string, Untyped>>(
  schema: Schema,
  input: ItemLike,
  valueConstructor?: ZeroArgumentsConstructor<T>,
): T {
  return readItem(
    modelOfSchema(schema, valueConstructor as ZeroArgumentsConstructor<object> | undefined),
    input,
    undefined,
    NO_TABLE,
  ) as T;
}
