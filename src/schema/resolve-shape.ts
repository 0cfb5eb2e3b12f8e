import { describe, formatPath, InvalidSchemaError, messageOf, quote } from '../errors';
import type { AttributeOptions, ZeroArgumentsConstructor } from './attribute-options';
import { inheritedDeclarations, lineage, tableOptionsOf } from './declarations';

import { addOutwardForms } from './outward-forms';
import { embeddedClassOf, findSchema, labelOf, type Attributes } from './protocols';
import { typesIn, type Field, type Shape, type ValueType } from './shape';
import type { TableOptions } from './table-options';
import { checkAttributeOptions, checkClassOptions } from './unused-options';
import { checkSharedClass, withTag } from './union-tags';

type Class = ZeroArgumentsConstructor<object>;

const SIMPLE = [
  'String',
  'Number',
  'BigInt',
  'Decimal',
  'Binary',
  'Boolean',
  'Date',
  'Null',
  'Any',
  'Hash',
  'Collection',
];
const SET_MEMBERS = SIMPLE.slice(0, 5);
const CHOICES = {
  format: ['seconds', 'millis', 'iso'],
  generate: ['uuid', 'uuidv7', 'ulid'],
  keyType: ['HASH', 'RANGE'],
};

export function badSchema(where: string, problem: string, node?: unknown): never {
  throw new InvalidSchemaError(node, `${where}: ${problem}`);
}

function attributeName(property: string, naming: TableOptions['naming'], where: string): string {
  if (naming === undefined) return property;
  if (typeof naming === 'function') return naming(property);
  if (naming === 'PascalCase') return property.replace(/(?:^|_)([a-z])/g, (_, letter: string) => letter.toUpperCase());
  if (naming !== 'snake_case') badSchema(where, "naming must be 'snake_case', 'PascalCase' or a function.");
  return property.replace(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g, '_').toLowerCase();
}

/** Resolves one class and all that it embeds. Embedded classes follow its `naming`. */
export class ShapeResolver {
  private readonly shapes = new Map<object, Shape>();
  private readonly types = new Map<object, ValueType>();

  constructor(
    private readonly defaults: TableOptions,
    private readonly cutsDates: boolean,
  ) {}

  shape(schema: Attributes, type: Class | undefined, label: string, identity?: object): Shape {
    const prototype = (type?.prototype ?? {}) as object;
    const own = tableOptionsOf(prototype);
    checkClassOptions(own, label);
    const declarations = inheritedDeclarations(prototype);
    const shape: Shape = {
      label,
      type,
      construct: own.construct,
      fields: [],
      byProperty: new Map(),
      computed: [],
      hidden: [],
      hooks: { beforeSave: [], afterLoad: [], beforeDelete: [], onWrite: [] },
      references: new Map(declarations.flatMap(({ references }) => [...references])),
      children: new Map(declarations.flatMap(({ children }) => [...children])),
      schema: own.schema,

      names: new Set(),
    };
    for (const [hook, method] of declarations.flatMap(({ hooks }) => hooks)) {
      if (!Object.hasOwn(shape.hooks, hook))
        badSchema(label, `${quote(hook)} is not a hook. Use one of ${Object.keys(shape.hooks).join(', ')}.`);
      if (!shape.hooks[hook].includes(method)) shape.hooks[hook].push(method);
    }
    if (own.construct !== undefined && typeof own.construct !== 'function')
      badSchema(label, 'construct is a function from the values to an instance.');
    if (identity) this.shapes.set(identity, shape);
    if (type && type !== Object) addOutwardForms(prototype);
    for (const [property, options] of Object.entries(schema)) {
      const where = formatPath(label, [property]);
      const resolved = this.type(options, where);
      const name = options.attributeName ?? attributeName(property, own.naming ?? this.defaults.naming, where);
      if (typeof name !== 'string' || !name)
        badSchema(where, 'the attribute name must be a non-empty string.', options);
      const accessor = lineage(prototype)
        .map((level) => Object.getOwnPropertyDescriptor(level, property))
        .findLast(Boolean);

      const writable = !!shape.construct || !accessor?.get || !!accessor.set;
      const isAccessor = !shape.construct && !!(accessor?.get ?? accessor?.set);
      const field = { property, name, type: resolved, writable, isAccessor };
      shape.fields.push(field);
      if (options.hidden && !accessor?.get && !accessor?.set) shape.hidden.push(field);
      if (shape.names.has(name))
        badSchema(
          where,
          `another property is stored as ${quote(name)}. Map one of them, and make the other an unmapped accessor.`,
          options,
        );
      shape.byProperty.set(property, field);
      shape.names.add(name);
    }
    shape.fields.forEach((field) => orderComputed(shape, field, []));
    return shape;
  }

  private type(options: AttributeOptions, where: string): ValueType {
    if (typeof options !== 'object' || !options) {
      badSchema(
        where,
        `expected a declaration such as { type: 'String' } or embed(Class), got ${describe(options)}.`,
        options,
      );
    }
    let type = this.types.get(options);
    if (!type) {
      // Registered before it is filled, since a type may contain itself.
      this.types.set(options, (type = { options } as ValueType));
      Object.assign(type, this.structure(options, where));
      checkOptions(type, where);
      checkAttributeOptions(type, where);
      if (options.timestamp === 'deleted')
        Object.assign(type, { marksDeletion: true, options: { ...options, timestamp: undefined } });
      if (this.cutsDates) type.cutFor = 'cursor';
    }
    return type;
  }

  private member(options: AttributeOptions, where: string): ValueType {
    const type = this.type(options, where);
    const misplaced = (['hidden', 'ttl', 'computed'] as const).find((option) => options[option]);
    if (misplaced)
      badSchema(where, `${misplaced} applies to a property, not to a member of one. Move it there.`, options);
    return type;
  }

  private structure(options: AttributeOptions, where: string): object {
    const { type: kind, memberType } = options;
    const member = () => this.member(typeof memberType === 'string' ? { type: memberType } : memberType!, `${where}[]`);
    const need = (present: unknown, what: string) => present || badSchema(where, `a ${kind} needs ${what}.`, options);
    switch (kind) {
      case undefined:
        if (options.members)
          return this.structure({ ...options, type: Array.isArray(options.members) ? 'Tuple' : 'Document' }, where);
        if (options.generate) return { kind: 'String' };
        if (options.format || options.timestamp || options.ttl) return { kind: 'Date' };
        if (options.versionAttribute || options.exact) return { kind: 'Number' };
        return { kind: 'Inferred', member: memberType && member() };
      case 'Set': {
        const resolved = memberType && member();
        need(!resolved || SET_MEMBERS.includes(resolved.kind), `a memberType out of ${SET_MEMBERS.join(', ')}`);
        return { kind, member: resolved };
      }
      case 'List':
      case 'Map':
      case 'Record':
        need(memberType, "a memberType, such as { type: 'String' } or embed(Class)");
        return { kind, member: member() };
      case 'Tuple':
        need(Array.isArray(options.members), 'members, an array of types');
        return {
          kind,
          members: (options.members as AttributeOptions[]).map((each, at) => this.member(each, `${where}[${at}]`)),
        };
      case 'Document':
        return { kind, shape: this.document(options, where) };
      case 'Union': {
        need(options.members && !Array.isArray(options.members), 'members, such as { card: embed(Card) }');
        const tag = options.tag ?? 'type';
        const variants = new Map(
          Object.entries(options.members!).map(([name, each]) => [name, this.document(withTag(each, tag), where)]),
        );
        checkSharedClass(variants, tag, where);
        return { kind, tag, variants };
      }
      case 'Vector':
        need(
          Number.isInteger(options.dimensions) && Number(options.dimensions) > 0,
          'dimensions, a whole number above 0',
        );
        return { kind };
      case 'Custom':
        need(
          typeof options.marshall === 'function' && typeof options.unmarshall === 'function',
          'marshall and unmarshall functions',
        );
        return { kind };
      default:
        return SIMPLE.includes(kind) ? { kind } : badSchema(where, `${quote(kind)} is not an attribute type.`, options);
    }
  }

  private document(options: AttributeOptions, where: string): Shape {
    const embedded = embeddedClassOf(options);
    let type: Class | undefined;
    try {
      type = embedded ? embedded() : (options.valueConstructor as Class | undefined);
    } catch (error) {
      badSchema(where, `the embedded class is not loaded yet: ${messageOf(error)}`, options);
    }
    if (embedded && typeof type !== 'function') {
      badSchema(
        where,
        `the embedded class is ${describe(type)}, as a circular import leaves it. Use embed(() => Class).`,
        options,
      );
    }
    const identity = embedded ? type! : options;
    const known = this.shapes.get(identity);
    if (known) return known;
    const schema = embedded ? findSchema(type!.prototype) : (options.members as Attributes | undefined);
    if (!schema)
      badSchema(where, `${type?.name ?? 'the document'} has no mapped properties. Add @attribute() to them.`, options);
    return this.shape(schema, type, type ? labelOf(type.prototype) : where, identity);
  }
}

function checkOptions(type: ValueType, where: string): void {
  const { options } = type;
  // Metadata says only "Object" for a union such as `Date | null`, so the options decide.
  if (type.kind === 'Any' && (options.format || options.timestamp || options.ttl)) type.kind = 'Date';
  for (const [option, choices] of Object.entries(CHOICES)) {
    const value = options[option as keyof typeof CHOICES];
    if (value !== undefined && !choices.includes(value))
      badSchema(where, `${option} must be one of ${choices.join(', ')}.`, options);
  }
  const { kind } = type;
  const seconds = (kind === 'Date' || kind === 'Number') && (options.format ?? 'seconds') === 'seconds';
  if (options.ttl && !seconds) badSchema(where, 'a TTL is a Date or a Number, in seconds.', options);
  if (
    options.timestamp &&
    !(kind === 'Date' || (kind === 'String' ? options.format === 'iso' : kind === 'Number' && options.format !== 'iso'))
  ) {
    badSchema(where, "a timestamp is a Date, a Number, or a String with { format: 'iso' }.", options);
  }
  if (options.versionAttribute && kind !== 'Number') badSchema(where, 'a version must be a Number.', options);
  if (options.generate && kind !== 'String' && kind !== 'Any')
    badSchema(where, 'a generated id must be a String.', options);
  if (options.schema && !options.schema['~standard']) badSchema(where, 'schema must be a Standard Schema.', options);
}

function orderComputed(shape: Shape, field: Field, visiting: Field[]): void {
  const { computed } = field.type.options;
  if (!computed || shape.computed.includes(field)) return;
  const where = formatPath(shape.label, [field.property]);
  if (visiting.includes(field)) badSchema(where, 'it is computed from itself.');
  if (!Array.isArray(computed.from) || typeof computed.value !== 'function')
    badSchema(where, 'computed needs { from, value }.');
  for (const input of computed.from) orderComputed(shape, fieldOf(shape, input, where), [...visiting, field]);
  shape.computed.push(field);
}

export function fieldOf(shape: Shape, property: string, where: string): Field {
  return (
    shape.byProperty.get(property) ?? badSchema(where, `${quote(property)} is not a mapped property of ${shape.label}.`)
  );
}

/** Refuses an option that only the properties of the stored class itself can have. */
export function refuseInside(
  { label, fields }: Shape,
  has: (options: AttributeOptions, type: ValueType) => unknown,
  rule: string,
): void {
  for (const { property, type } of fields) {
    if (typesIn(type).some((inner) => inner !== type && has(inner.options, inner)))
      badSchema(formatPath(label, [property]), `${rule}, and nothing inside it.`);
  }
}
