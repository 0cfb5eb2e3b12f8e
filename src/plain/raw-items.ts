import type { AttributeValue } from '@aws-sdk/client-dynamodb';
import { checkOptionNames, describe } from '../errors';
import { AfterLoadChanges } from '../lifecycle/after-load-changes';
import { untouchedIn } from '../lifecycle/before-save';
import { cipherOf, type Cipher, type Keyring } from '../lifecycle/cipher';
import { encryptItem, refuseWithoutKeys } from '../lifecycle/encrypted';
import { loadNow } from '../lifecycle/load';
import { modelToSave } from '../lifecycle/model-to-save';
import { originOf } from '../lifecycle/origin';
import { completeItem, saveAttributes, savesPlainly } from '../lifecycle/save';
import { itemOfRow } from '../lifecycle/upgrade';
import { refuse, type Meter } from '../marshaller/fault';
import type { Item, Properties } from '../marshaller/item';

import type { MappedClass, Schema, Untyped, ZeroArgumentsConstructor } from '../schema/attribute-options';
import { modelOfClass, modelOfSchema, stored, type Model } from '../schema/model';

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

function attributesOf(model: Model, instance: object, meter: Meter): Item {
  if (savesPlainly(model) && !originOf(instance)) return saveAttributes(model, instance, { meter });
  const properties = instance as Properties;
  const untouched = untouchedIn(model, properties);
  for (const origin of AfterLoadChanges.of(model, properties, untouched, { extent: 'whole' })?.neededNow(properties) ??
    [])
    untouched!.delete(origin);
  return saveAttributes(model, instance, {
    meter,
    untouched,
    now: Date.now(),
    keepsTimestamps: true,
    dropsUnmapped: true,
  });
}

export function readItem(model: Model, item: ItemLike, options?: ItemOptions, table?: string): unknown {
  if (typeof item !== 'object' || !item) refuse(model.label, [], `expected an item, got ${describe(item)}.`, item);
  return loadNow(model, itemOfRow(model, cipherFor(model, options), item as Item, table), table);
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
  const model = modelToSave(instance);
  const meter = { bytes: 0 };
  const cipher = cipherFor(model, options);
  return encryptItem(model, cipher, completeItem(model, instance, attributesOf(model, instance, meter), meter));
}

/** The instance for an item, which may be in the SDK's form or in wire JSON. */
export function fromItem<T>(type: MappedClass<T>, item: ItemLike, options: ItemOptions): T;
/** The instance for an item of a class with no encrypted property. */
export function fromItem<T>(type: MappedClass<T>, item: ItemLike): T;
export function fromItem<T>(type: MappedClass<T>, item: ItemLike, options?: ItemOptions): T {
  checkOptionNames('fromItem', options, ITEM_OPTIONS);
  return readItem(modelOfClass(type), item, options) as T;
}

/** The attributes for an object, by a schema. Unlike `toItem`, it needs no class and no key. */
export function marshallItem(schema: Schema, input: Record<string, Untyped>): Record<string, AttributeValue> {
  const model = modelOfSchema(schema);
  if (typeof input !== 'object' || !input)
    refuse(model.label, [], `expected an object, got ${describe(input)}.`, input);
  cipherFor(model, undefined);
  return attributesOf(model, input, { bytes: 0 });
}

/** The object for an item, by a schema. */
export function unmarshallItem<T = Record<string, Untyped>>(
  schema: Schema,
  input: ItemLike,
  valueConstructor?: ZeroArgumentsConstructor<T>,
): T {
  return readItem(modelOfSchema(schema, valueConstructor as ZeroArgumentsConstructor<object> | undefined), input) as T;
}
