import { refuse } from '../../marshaller/fault';
import { getEntry, type Properties } from '../../marshaller/item';
import { isRecord, isSet } from '../../marshaller/value-classes';
import type { MappedClass } from '../../schema/attribute-options';
import type { Reference } from '../../schema/declarations';
import { modelOfClass, type Model } from '../../schema/model';
import type { Field, Shape } from '../../schema/shape';
import { isScope, type ChildRelation } from './children';

/** An object that has relations. */
export interface Linked {
  shape: Shape;
  instance: Properties;
  /** The value of a property that a relation is found by. */
  link(relation: string, property: string): unknown;
}

export const targetsOf = ({ target }: Reference): MappedClass<object>[] => [target()].flat();

/** The properties whose values lead from an instance to a relation. */
export const linksOf = ({ key }: Pick<Reference, 'key'>): string[] =>
  typeof key === 'string' ? [key] : Object.values(key);

/** A scope that a map leaves out is that of the instance. So a mapper with no scope follows relations too. */
function scopeAmong(parts: Field[], { shape, instance }: Linked): Properties {
  const shared = parts.filter((part) => {
    const own = shape.byProperty.get(part.property);
    return isScope(part) && own && isScope(own) && getEntry(instance, own.property) != null;
  });
  return Object.fromEntries(shared.map(({ property }) => [property, getEntry(instance, property)]));
}

function mapped(from: Linked, name: string, key: Record<string, string>): Properties | undefined {
  const entries = Object.entries(key).map(([theirs, ours]) => [theirs, from.link(name, ours)] as const);
  return entries.some(([, value]) => value == null) ? undefined : Object.fromEntries(entries);
}

/** The keys that an instance refers to. An array stands for a property that holds several. */
export function keysOf(from: Linked, name: string, reference: Reference): Properties | Properties[] | undefined {
  const models = targetsOf(reference).map((type) => modelOfClass(type));
  const scope = scopeAmong(
    models.flatMap(({ keyFields }) => keyFields),
    from,
  );
  if (typeof reference.key !== 'string') {
    const key = mapped(from, name, reference.key);
    return key && { ...scope, ...key };
  }
  const keyFor = ({ keyFields, label }: Model, value: unknown) => {
    const parts = keyFields.length > 1 ? keyFields.filter((field) => !isScope(field)) : keyFields;
    if (parts.length === 1 && (keyFields.length === 1 || !isRecord(value) || !(parts[0]!.property in value)))
      return { [parts[0]!.property]: value };
    return isRecord(value)
      ? value
      : refuse(from.shape.label, [name], `the key of ${label} has several parts. Name the property that holds each.`);
  };
  const asKey = (value: unknown) => {
    const keys = [scope, ...models.map((model) => keyFor(model, value))].filter((key) => Object.keys(key).length);
    // An embedded key stays the object that it is, since a copy would lack its getters.
    return (keys.length === 1 ? keys[0] : Object.assign({}, ...keys)) as Properties;
  };
  const value = from.link(name, reference.key);
  if (value == null) return undefined;
  return Array.isArray(value) || isSet(value) ? [...value].map(asKey) : asKey(value);
}

/** The key condition that finds the children of an instance, unless a value of it is unset. */
export function keyOfChildren(from: Linked, { property, key, index }: ChildRelation): Properties | undefined {
  const given = mapped(from, property, key);
  const parts = index.keys.flatMap((each) => each.parts);
  const gap = parts.findIndex((part) => !Object.hasOwn(key, part.property) && !isScope(part));
  return given && { ...scopeAmong(gap < 0 ? parts : parts.slice(0, gap), from), ...given };
}
