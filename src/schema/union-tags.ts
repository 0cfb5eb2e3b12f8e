import { InvalidSchemaError } from '../errors';
import type { AttributeOptions } from './attribute-options';
import { embeddedClassOf } from './protocols';
import type { Shape } from './shape';

// A value of a union tells its member by its class, or else by a property that holds the tag.

/** A union may hold itself, and is resolved once only if its members stay the same objects. */
const tagged = new WeakMap<AttributeOptions, Map<string, AttributeOptions>>();

/** A member with no class is given the property. */
export function withTag(member: AttributeOptions, tag: string): AttributeOptions {
  const { members, valueConstructor } = member;
  if (valueConstructor || embeddedClassOf(member) || !members || Object.hasOwn(members, tag)) return member;
  const byTag = tagged.get(member) ?? new Map<string, AttributeOptions>();
  if (!byTag.has(tag))
    byTag.set(tag, { ...member, members: { [tag]: { type: 'String', attributeName: tag }, ...members } });
  tagged.set(member, byTag);
  return byTag.get(tag)!;
}

export function checkSharedClass(variants: Map<string, Shape>, tag: string, where: string): void {
  const types = [...variants.values()].flatMap(({ type, byProperty }) => (byProperty.has(tag) ? [] : [type]));
  if (new Set(types).size < types.length)
    throw new InvalidSchemaError(
      undefined,
      `${where}: one class has several tags, so an instance does not tell which is its own. Give it the property ${tag}.`,
    );
}
