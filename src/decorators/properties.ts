import 'reflect-metadata/lite';
import { InvalidSchemaError } from '../errors';
import type { AttributeOptions, KeyType, Untyped, MappedClass } from '../schema/attribute-options';
import {
  declarationsOn,
  type ChildrenOptions,
  type Declarations,
  type HookName,
  type ReferenceKey,
  type ReferenceOptions,
} from '../schema/declarations';

import { addOutwardForms } from '../schema/outward-forms';
import { publishSchema } from '../schema/protocols';
import type { DateBy, Facts, PropertyVerdict } from './checks';

interface MemberContext<T = unknown, Name = string | symbol> {
  readonly name: Name;
  readonly metadata?: object | undefined;
  readonly static?: boolean | undefined;
  readonly private?: boolean | undefined;
  addInitializer?(initializer: (this: T) => void): void;
}

/** A decorator for a property or a method, under `experimentalDecorators` or as a standard decorator. */
export interface PropertyAnnotation<F = unknown> {
  <T extends object, Name extends string | symbol>(
    target: T,
    propertyKey: Name,
    descriptor?: unknown,
  ): PropertyVerdict<T, Name, F>;
  <T, Name extends string | symbol>(value: unknown, context: MemberContext<T, Name>): PropertyVerdict<T, Name, F>;
}

/** The options of a property decorator. Those that the compiler checks on a strict class keep their literal types. */
type Given<Type, Format, Hidden, Key = Untyped, Version = Untyped> = AttributeOptions & {
  type?: Type | undefined;
  format?: Format | undefined;
  hidden?: Hidden | undefined;
  keyType?: Key | undefined;
  versionAttribute?: Version | undefined;
};

interface GivenMember<Type, Format> {
  memberType?: Type | (AttributeOptions & { type?: Type | undefined; format?: Format | undefined }) | undefined;
}

type Annotation<Type, Member, Format, Key, Hidden, Version = never> = PropertyAnnotation<
  NoInfer<Facts<Type, Member, Format, Key, Hidden, Version>>
>;

/** A time is a `Date`, unless its type says otherwise. */
type TimeAnnotation<Type, Hidden> = Annotation<Type, never, 'any', KeyType, Hidden>;

type TypeName = NonNullable<AttributeOptions['type']>;

function member<F>(
  record: (declarations: Declarations, name: string, prototype?: object) => void,
  hidden = false,
): PropertyAnnotation<F> {
  const decorate = (target: unknown, key: string | symbol | MemberContext): void => {
    const standard = typeof key === 'object';
    const name = standard ? key.name : key;
    const refuse = (problem: string) => new InvalidSchemaError(target, `${String(name)}: ${problem}`);
    if (typeof name !== 'string' || (standard ? key.static || key.private : typeof target === 'function')) {
      throw refuse('only a public instance member with a string name can be mapped.');
    }
    if (!standard) {
      if (hidden) addOutwardForms(target as object);
      // What a decorator returns replaces the property's descriptor.
      return void record(declarationsOn(target as object), name, target as object);
    }
    if (hidden) {
      key.addInitializer?.(function () {
        addOutwardForms(Object.getPrototypeOf(this));
      });
    }
    if (!key.metadata)
      throw refuse('this compiler gives decorators no context.metadata. Upgrade it, or use defineModel.');
    record(declarationsOn(key.metadata), name);
  };
  return decorate as PropertyAnnotation<F>;
}

/**
 * Maps a property to an attribute. Decorators stacked on one property add up.
 *
 * @example
 * ```ts
 * @attribute({ type: 'Date', format: 'iso' }) placedAt!: Date;
 * ```
 */
export function attribute<
  Type extends TypeName = never,
  Member extends TypeName = never,
  Format = never,
  Hidden extends boolean = never,
  Key extends KeyType = never,
  Version extends boolean = never,
  MemberFormat = never,
>(
  options: Given<Type, Format, Hidden, Key, Version> & GivenMember<Member, MemberFormat> = {},
): Annotation<Type, Member | DateBy<MemberFormat>, Format, Key, Hidden, Version> {
  return mapped(options);
}

function mapped<F>(options: AttributeOptions): PropertyAnnotation<F> {
  return member(({ attributes }, name, prototype) => {
    const earlier = attributes.get(name)?.options;
    const merged = earlier ? { ...earlier, ...options } : options;
    if (earlier?.indexKeyConfigurations) {
      merged.indexKeyConfigurations = { ...earlier.indexKeyConfigurations, ...options.indexKeyConfigurations };
    }
    attributes.set(name, {
      options: merged,
      designType: prototype && Reflect.getOwnMetadata('design:type', prototype, name),
    });
    if (prototype) publishSchema(prototype);
  }, options.hidden);
}

/** Maps a property to the table's partition key. */
export function hashKey<Type extends TypeName = never, Format = never, Hidden extends boolean = never>(
  options: Given<Type, Format, Hidden> = {},
): Annotation<Type, never, Format, 'HASH', Hidden> {
  return mapped({ ...options, keyType: 'HASH' });
}

/** Maps a property to the table's sort key. */
export function rangeKey<Type extends TypeName = never, Format = never, Hidden extends boolean = never>(
  options: Given<Type, Format, Hidden> = {},
): Annotation<Type, never, Format, 'RANGE', Hidden> {
  return mapped({ ...options, keyType: 'RANGE' });
}

/** A string partition key that gets a UUID when it is unset. */
export function autoGeneratedHashKey(
  options: AttributeOptions = {},
): Annotation<'String', never, never, 'HASH', boolean> {
  return mapped({ generate: 'uuid', ...options, type: 'String', keyType: 'HASH' });
}

/** A number that writes check and raise, for optimistic locking. The first version is 0. */
export function versionAttribute<Hidden extends boolean = never>(
  options: Given<Untyped, Untyped, Hidden> = {},
): Annotation<'Number', never, never, never, Hidden, true> {
  return mapped({ ...options, type: 'Number', versionAttribute: true });
}

/** A date set when the item is first written. */
export function createdAt<Type extends TypeName = never, Hidden extends boolean = never>(
  options: Given<Type, Untyped, Hidden> = {},
): TimeAnnotation<Type, Hidden> {
  return mapped({ ...options, timestamp: 'created' });
}

/** A date set by every write. */
export function updatedAt<Type extends TypeName = never, Hidden extends boolean = never>(
  options: Given<Type, Untyped, Hidden> = {},
): TimeAnnotation<Type, Hidden> {
  return mapped({ ...options, timestamp: 'updated' });
}

/** A date that a delete sets, in place of removing the item. The item then counts as missing until it is restored. */
export function deletedAt<Type extends TypeName = never, Hidden extends boolean = never>(
  options: Given<Type, Untyped, Hidden> = {},
): TimeAnnotation<Type, Hidden> {
  return mapped({ ...options, timestamp: 'deleted' });
}

/** The time after which DynamoDB deletes the item. Until that happens the item counts as missing, unless `hideExpired` is false. */
export function ttl<Type extends TypeName = never, Hidden extends boolean = never>({
  afterSeconds,
  hideExpired,
  ...options
}: Given<Type, Untyped, Hidden> & NonNullable<AttributeOptions['ttl']> = {}): TimeAnnotation<Type, Hidden> {
  return mapped({ ...options, ttl: { afterSeconds, hideExpired } });
}

/**
 * Declares a property that `mapper.populate` fills with an instance of another class. The property is not stored.
 *
 * @example
 * ```ts
 * @attribute() authorId!: string;
 * @reference(() => User, 'authorId') author?: User;
 * ```
 */
export function reference(
  target: () => MappedClass<Untyped> | readonly MappedClass<Untyped>[],
  key: ReferenceKey,
  options: ReferenceOptions = {},
): PropertyAnnotation {
  return member(({ references }, name) => references.set(name, { ...optionsOf(name, options), target, key }));
}

/**
 * Declares a property that `populate` fills with the items of a query. `key` maps the child's key properties to the
 * properties of this class that hold their values. The property is not stored.
 *
 * @example
 * ```ts
 * @children(() => Issue, { repoId: 'id' }) issues?: Issue[];
 * ```
 */
export function children(
  target: () => MappedClass<Untyped>,
  key: Record<string, string>,
  options: ChildrenOptions = {},
): PropertyAnnotation {
  return member(({ children }, name) => children.set(name, { ...optionsOf(name, options), target, key }));
}

function optionsOf<Options>(name: string, options: Options): Options {
  if (typeof options === 'object') return options;
  throw new InvalidSchemaError(options, `${name}: the third argument is an object of options.`);
}

const hook = (name: HookName) => member(({ hooks }, method) => hooks.push([name, method]));

/** Runs a method, on a copy of the instance, before every write of it. */
export const beforeSave = (): PropertyAnnotation => hook('beforeSave');

/** Runs a method on every instance that the mapper builds from an item. */
export const afterLoad = (): PropertyAnnotation => hook('afterLoad');

/** Runs a method before the item is deleted. Throwing stops the delete. */
export const beforeDelete = (): PropertyAnnotation => hook('beforeDelete');

/** Runs a method for each change of an item, with a `Transaction` and a `Change`. What it adds is stored with the change. */
export const onWrite = (): PropertyAnnotation => hook('onWrite');
