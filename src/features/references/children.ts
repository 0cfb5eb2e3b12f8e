import { formatPath, quote } from '../../errors';
import type { MappedClass } from '../../schema/attribute-options';
import type { Children } from '../../schema/declarations';
import { findIndex, modelOfClass, stored, type Model } from '../../schema/model';
import type { Index, KeyAttribute } from '../../schema/resolve-keys';
import { badSchema } from '../../schema/resolve-shape';
import { shapesOf, typesIn, type Field, type Shape } from '../../schema/shape';
import { checkDeclared } from './check-declared';

/** A `@children` declaration that fits the keys of its target. */
export interface ChildRelation extends Omit<Children, 'target'> {
  property: string;
  type: MappedClass<object>;
  model: Model;
  /** The child's table, or the index that `indexName` names. */
  index: Index;
}

/** A scoped mapper fills such a property in, so a map may leave it out. */
export const isScope = ({ type }: Field): boolean => !!type.options.scope;

const partsOf = (keys: KeyAttribute[]) => keys.flatMap(({ parts }) => parts);

/** The map gives the whole hash key, and then only leading parts of the range key. */
function checkKey(where: string, { key, model, index }: ChildRelation): void {
  const place = `${index.name ? `index ${index.name}` : 'the table'} of ${model.label}`;
  const parts = partsOf(index.keys);
  const isMapped = ({ property }: Field) => Object.hasOwn(key, property);
  const stray = Object.keys(key).find((name) => !parts.some(({ property }) => property === name));
  if (stray !== undefined) {
    const names = [...new Set(parts.map(({ property }) => property))].join(', ');
    badSchema(where, `${quote(stray)} is not a key of ${place}. Map some of ${names}, or give another indexName.`);
  }
  const gap = parts.findIndex((part) => !isMapped(part) && !isScope(part));
  if (gap < 0) return;
  const missing = parts[gap]!.property;
  if (gap < partsOf(index.hash).length)
    badSchema(where, `its map must give the whole hash key of ${place}. Add ${missing}, or give another indexName.`);
  const later = parts.slice(gap).find((part) => isMapped(part) && !parts.slice(0, gap).includes(part));
  if (later) badSchema(where, `its map gives ${later.property} but not ${missing}, which comes first in ${place}.`);
}

function checkCascade(where: string, keyFields: Field[], { key, index, model }: ChildRelation): void {
  if (index.name && index.type !== 'local')
    badSchema(
      where,
      `a cascade cannot go by the global index ${index.name}, which may lag and so leave orphans. Use the table, or an index with type: 'local'.`,
    );
  const other = Object.values(key).find((own) => !keyFields.some(({ property }) => property === own));
  if (other !== undefined)
    badSchema(
      where,
      `a cascade must find the children when their parent is gone, so its map takes only properties of the parent's key, and ${other} is not one.`,
    );
  const isShared = (field: Field) => isScope(field) && model.scope.some(({ property }) => property === field.property);
  const unused = keyFields.find((field) => !Object.values(key).includes(field.property) && !isShared(field));
  if (unused)
    badSchema(
      where,
      `a cascade would take the children of other parents too, unless its map has all of the parent's key. Add ${unused.property}.`,
    );
}

function resolve(shape: Shape, property: string, { target, ...declared }: Children): ChildRelation {
  const where = formatPath(shape.label, [property]);
  const type = target();
  if (typeof type !== 'function') badSchema(where, 'its target must give one class, as () => Issue does.');
  const model = stored(modelOfClass(type));
  const { indexName, key } = declared;
  const index =
    (indexName === undefined ? model.table : findIndex(model, indexName)) ??
    badSchema(where, `${model.label} declares no index ${quote(indexName)}.`);
  const relation = { ...declared, property, type, model, index };
  const unknown = Object.values(key).find(
    (own) => !shape.byProperty.has(own) && !(own in (shape.type?.prototype ?? {})),
  );
  if (unknown !== undefined) badSchema(where, `its key ${quote(unknown)} is not a mapped property or a getter.`);
  checkKey(where, relation);
  return relation;
}

const resolved = new WeakMap<Shape, Map<string, ChildRelation>>();

/** Checks the relations of a class, and gives its `@children` by property. */
export function relationsOf(shape: Shape): Map<string, ChildRelation> {
  let relations = resolved.get(shape);
  if (!relations) {
    checkDeclared(shape);
    relations = new Map(Array.from(shape.children, ([name, declared]) => [name, resolve(shape, name, declared)]));
    resolved.set(shape, relations);
  }
  return relations;
}

/** One `@children` property of a class, which may be an embedded one. */
export const relationOf = (shape: Shape, property: string): ChildRelation => relationsOf(shape).get(property)!;

const checked = new WeakMap<Model, ChildRelation[]>();

/** The checked `@children` of a class. They are resolved at first use, since classes may import each other. */
export function childrenOf(model: Model): readonly ChildRelation[] {
  let relations = checked.get(model);
  if (relations) return relations;
  const { shape, label, keyFields } = model;
  relations = [...relationsOf(shape).values()];
  for (const each of relations) if (each.onDelete) checkCascade(formatPath(label, [each.property]), keyFields, each);
  for (const { property, type } of shape.fields) {
    const inside = typesIn(type)
      .flatMap(shapesOf)
      .flatMap((embedded) => [...relationsOf(embedded).values()]);
    if (inside.some(({ onDelete }) => onDelete))
      badSchema(
        formatPath(label, [property]),
        'an embedded object has no delete of its own, so its children cannot cascade.',
      );
  }
  checked.set(model, relations);
  return relations;
}
