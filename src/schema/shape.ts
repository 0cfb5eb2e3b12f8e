import type { AttributeOptions, StandardSchema, ZeroArgumentsConstructor } from './attribute-options';
import type { Children, HookName, Reference } from './declarations';

export type ScalarKind =
  'String' | 'Number' | 'BigInt' | 'Decimal' | 'Boolean' | 'Binary' | 'Date' | 'Null' | 'Vector' | 'Custom';

/** A resolved attribute type. `Inferred` is a property whose type nobody stated: each value decides. */
export type ValueType = {
  options: AttributeOptions;
  implied?: boolean;
  /** A date with no format that stays in whole seconds, since stored keys, claims or cursors are found by it. */
  cutFor?: 'key' | 'claim' | 'cursor';
  /** It is `@deletedAt()`. Its options have no `timestamp`, since no save gives it a value. */
  marksDeletion?: boolean;
} & (
  | { kind: ScalarKind | 'Any' | 'Hash' | 'Collection' }
  | { kind: 'List' | 'Map' | 'Record'; member: ValueType }
  | { kind: 'Set' | 'Inferred'; member?: ValueType }
  | { kind: 'Tuple'; members: ValueType[] }
  | { kind: 'Document'; shape: Shape }
  | { kind: 'Union'; tag: string; variants: Map<string, Shape> }
);

export interface Field {
  property: string;
  /** The attribute's name. */
  name: string;
  type: ValueType;
  /** False for a getter with no setter. */
  writable: boolean;
  /** The class has a getter or a setter for it, and no `construct`. */
  isAccessor: boolean;
}

/** The resolved properties of a class or a document. */
export interface Shape {
  label: string;
  type: ZeroArgumentsConstructor<object> | undefined;
  /** Makes an instance, where `new` with no arguments and then assigning cannot. */
  construct: ((values: object) => unknown) | undefined;
  fields: Field[];
  byProperty: Map<string, Field>;
  /** Computed fields, each after its inputs. */
  computed: Field[];
  /** The hidden fields that an instance holds as properties of its own. */
  hidden: Field[];
  hooks: Record<HookName, PropertyKey[]>;
  references: Map<string, Reference>;
  children: Map<string, Children>;
  schema: StandardSchema | undefined;

  /** The attributes that are mapped: the fields, and those that the mapper derives. */
  names: Set<string>;
}

export const ANY: ValueType = { kind: 'Any', options: {} };

export const isFreeForm = (type: ValueType): boolean =>
  ['Any', 'Hash', 'Collection'].includes(type.kind) || (type.kind === 'Inferred' && !type.member);

export const hasTransform = ({ options }: ValueType): boolean => !!(options.get || options.set);

/** It has a `get` or a `set`, and not the other, so what it shows cannot be stored again. */
export const isOneWay = ({ options }: ValueType): boolean => !options.get !== !options.set;

export const mapsAccessors = ({ fields }: Shape): boolean => fields.some(({ isAccessor }) => isAccessor);

/** Whether a property is one that `populate` fills. */
export const isRelation = ({ references, children }: Shape, property: string): boolean =>
  references.has(property) || children.has(property);

export const inputsOf = (shape: Shape, { type }: Field): Field[] =>
  type.options.computed?.from.flatMap((property) => shape.byProperty.get(property) ?? []) ?? [];

export function shapesOf(type: ValueType): Shape[] {
  return type.kind === 'Document' ? [type.shape] : type.kind === 'Union' ? [...type.variants.values()] : [];
}

/** A type, and every type inside it. */
export function typesIn(root: ValueType): ValueType[] {
  const types = new Set([root]);
  for (const type of types) {
    if ('member' in type && type.member) types.add(type.member);
    if (type.kind === 'Tuple') type.members.forEach((member) => types.add(member));
    for (const shape of shapesOf(type)) shape.fields.forEach((field) => types.add(field.type));
  }
  return [...types];
}

/** Makes a cached test for whether a type, or any type inside it, has some option or trait. */
export function anywhere(
  inOptions: (options: AttributeOptions) => unknown,
  inShape: (shape: Shape) => unknown = () => false,
): (type: ValueType) => boolean {
  const answers = new WeakMap<ValueType, boolean>();
  return (root) => {
    let answer = answers.get(root);
    if (answer === undefined) {
      answer = typesIn(root).some((type) => inOptions(type.options) || shapesOf(type).some(inShape));
      answers.set(root, answer);
    }
    return answer;
  };
}
