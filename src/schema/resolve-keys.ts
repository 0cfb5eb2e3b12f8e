import { formatPath, quote } from '../errors';
import type { KeyType, Untyped } from './attribute-options';
import { piecesOf } from './key-types';
import type { Entity } from './resolve-entity';
import { badSchema, fieldOf } from './resolve-shape';
import { SCHEMA } from './resolve-upgrades';
import type { Field, Shape } from './shape';
import type {
  IndexOptions,
  KeyDeclaration,
  KeyTemplate,
  SecondaryIndexProjection,
  TableOptions,
} from './table-options';

export interface Template extends KeyTemplate {
  /** The text around the parts: one more than there are parts. */
  literals: string[];
  /** The characters that a value may not carry as they are. */
  reserved: string;
}

/** One stored key attribute: a property as it is, or a template over several. */
export interface KeyAttribute {
  name: string;
  /** Unset for a `Custom` attribute that does not state it. */
  scalar: 'S' | 'N' | 'B' | undefined;
  parts: Field[];
  template?: Template;
}

/** The keys of the table or of one of its indexes. */
export interface Index {
  /** The name in DynamoDB; unset for the table. */
  name: string | undefined;
  hash: KeyAttribute[];
  range: KeyAttribute[];
  keys: KeyAttribute[];
  type?: 'global' | 'local';
  /** The attributes held besides the keys. Unset where the class does not say. */
  projection?: 'all' | string[];
  when?: { inputs: Field[] | undefined; test: (item: Untyped) => unknown };
}

const SCALARS: Record<string, 'S' | 'N' | 'B'> = {
  String: 'S',
  Number: 'N',
  BigInt: 'N',
  Decimal: 'N',
  Date: 'N',
  Binary: 'B',
};

/** What a value is stored as, if a key can hold it. */
export const scalarOf = ({ kind, options }: Field['type']) =>
  kind === 'Custom' ? options.attributeType : options.format === 'iso' ? 'S' : SCALARS[kind];

const tableIndex = (hash: KeyAttribute[], range: KeyAttribute[]): Index => ({
  name: undefined,
  hash,
  range,
  keys: [...hash, ...range],
  projection: 'all',
});

function tooManyKeys(role: KeyType, keys: KeyAttribute[]): string {
  const names = keys.map((key) => (key.template ? key.name : key.parts[0]!.property)).join(', ');
  return `it has ${keys.length} ${role.toLowerCase()} keys (${names}), and a table takes one. Keep one, or join them in a template.`;
}

/** Resolves the key declarations of one class, whether on its properties or in `@table`. */
export class KeyResolver {
  readonly templates = new Map<string, KeyAttribute>();

  constructor(
    private readonly shape: Shape,
    private readonly entity: Entity | undefined,
  ) {}

  table(options: TableOptions): Index {
    const [hash, range] = (['HASH', 'RANGE'] as const).map((role) => {
      const declared = role === 'HASH' ? options.hashKey : options.rangeKey;
      const marked = this.marked(({ type, property }) => type.options.keyType === role && property !== declared);
      const keys = [...this.keys(declared, this.shape.label), ...marked];
      if (keys.length > 1) badSchema(this.shape.label, tooManyKeys(role, keys));
      return keys;
    }) as [KeyAttribute[], KeyAttribute[]];
    return tableIndex(hash, range);
  }

  private marked(isMarked: (field: Field) => boolean): KeyAttribute[] {
    return this.shape.fields.filter(isMarked).map((field) => this.plain(field));
  }

  indexes(options: TableOptions, table: Index): Map<string, Index> {
    const indexes = new Map<string, Index>();
    const marked = (name: string, role: KeyType) =>
      this.marked(({ type }) => type.options.indexKeyConfigurations?.[name] === role);
    const names = this.shape.fields.flatMap(({ type }) => Object.keys(type.options.indexKeyConfigurations ?? {}));
    for (const alias of new Set([...Object.keys(options.indexes ?? {}), ...names])) {
      const declared = options.indexes && Object.hasOwn(options.indexes, alias) ? options.indexes[alias] : undefined;
      const where = `${this.shape.label}, index ${alias}`;
      const name = declared && 'name' in declared ? declared.name : alias;
      if (name === undefined || name === 'undefined')
        badSchema(where, 'the index name is undefined. Is it set before the class is loaded?');
      const hash = declared?.hashKey ? this.keys(declared.hashKey, where) : marked(alias, 'HASH');
      const range = declared?.rangeKey ? this.keys(declared.rangeKey, where) : marked(alias, 'RANGE');
      if (!hash.length) {
        if (declared && declared.type !== 'local') badSchema(where, "it needs a hashKey, or type: 'local'.");
        hash.push(...table.hash);
      }
      const index: Index = { name, hash, range, keys: [...hash, ...range] };
      if (hash.length > 4 || range.length > 4 || new Set(index.keys.map((key) => key.name)).size < index.keys.length) {
        badSchema(where, 'each key takes up to 4 attributes, and none may be used twice.');
      }
      if (declared) Object.assign(index, this.details(declared, index, table, where));
      indexes.set(alias, index);
    }
    return indexes;
  }

  private details(declared: IndexOptions, index: Index, table: Index, where: string): Partial<Index> {
    const { when, type = 'global' } = declared;
    if (when && !index.keys.some((key) => key.template && !table.keys.includes(key))) {
      badSchema(
        where,
        "when needs a template key, which can be left out without losing data, such as { name: 'gsi1pk', template: '{status}' }.",
      );
    }
    return {
      type,
      projection: projectedNames(this.shape, this.entity, table, declared.projection ?? 'all', true),
      when:
        typeof when === 'function'
          ? { inputs: undefined, test: when }
          : when && { inputs: when.from.map((property) => fieldOf(this.shape, property, where)), test: when.value },
    };
  }

  private keys(declared: KeyDeclaration | undefined, where: string): KeyAttribute[] {
    if (declared === undefined) return [];
    if (Array.isArray(declared)) return declared.flatMap((each: string) => this.keys(each, where));
    if (typeof declared !== 'string') return [this.template(declared as KeyTemplate, where)];
    const field = this.shape.byProperty.get(declared);
    if (!field && declared === this.entity?.attribute) {
      const template = { name: declared, template: this.entity.value, literals: [this.entity.value], reserved: '' };
      return [{ name: declared, scalar: 'S', parts: [], template }];
    }
    return [(!field && this.templates.get(declared)) || this.plain(fieldOf(this.shape, declared, where))];
  }

  plain(field: Field): KeyAttribute {
    const { kind, options } = field.type;
    const scalar = scalarOf(field.type);
    if (!scalar && kind !== 'Custom') {
      badSchema(
        formatPath(this.shape.label, [field.property]),
        `a ${kind} cannot be a key. Use a string, number, date or bytes.`,
        options,
      );
    }
    // DynamoDB refuses NULL in a key attribute.
    if (options.nullable) field.type = { ...field.type, options: { ...options, nullable: false } };
    return { name: field.name, scalar, parts: [field] };
  }

  private template(declared: KeyTemplate, owner: string): KeyAttribute {
    const { name, template, casing, dateFormat } = declared;
    if (!name || !template) badSchema(owner, 'a key template needs { name, template }.', declared);
    const where = `${owner}, key ${name}`;
    const known = this.templates.get(name);
    if (known)
      return known.template!.template === template ? known : badSchema(where, 'it has two different templates.');
    if (this.shape.names.has(name)) badSchema(where, 'a property is stored under the same name. Rename one.');
    if (casing !== undefined && casing !== 'lower' && casing !== 'upper')
      badSchema(where, "casing must be 'lower' or 'upper'.");
    if (dateFormat !== undefined && !/^YYYY-MM-DD([T ]HH:mm(:ss(\.SSS)?)?Z?)?$/.test(dateFormat))
      badSchema(
        where,
        "dateFormat must be 'YYYY-MM-DDTHH:mm:ss.SSSZ' or a start of it, such as 'YYYY-MM-DDTHH:mm:ss'.",
      );
    const pieces = piecesOf(template);
    const literals = pieces.filter((_, at) => at % 2 === 0).map((text) => foldCase(text, casing));
    const parts = pieces.filter((_, at) => at % 2).map((property) => fieldOf(this.shape, property, where));
    if (dateFormat && !parts.some(({ type }) => type.kind === 'Date'))
      badSchema(where, "it has a dateFormat, but no part is a Date. Add { type: 'Date' } to the property.");
    let reserved = '%#';
    parts.forEach(({ property, type }, at) => {
      if (!['Boolean', 'Custom'].includes(type.kind) && (SCALARS[type.kind] ?? 'B') === 'B') {
        badSchema(where, `${property} is a ${type.kind}, which a template cannot hold.`);
      }
      const separator = literals[at + 1]!.charAt(0);
      if (!/^[ -$&-/:-@[-`{-~]$/.test(separator) && (separator || at < parts.length - 1)) {
        badSchema(where, `{${property}} in ${quote(template)} must be followed by a separator such as #.`);
      }
      reserved += separator;
    });
    const key: KeyAttribute = { name, scalar: 'S', parts, template: { ...declared, literals, reserved } };
    this.templates.set(name, key);
    this.shape.names.add(name);
    return key;
  }
}

export function foldCase(text: string, casing: KeyTemplate['casing']): string {
  return casing === 'lower' ? text.toLowerCase() : casing === 'upper' ? text.toUpperCase() : text;
}

/** The non-key attributes of an index, with the entity. The TTL is added only where that is asked for, since it changes the index. */
export function projectedNames(
  shape: Shape,
  entity: Entity | undefined,
  table: Index,
  projection: SecondaryIndexProjection,
  strict: boolean,
): 'all' | string[] {
  if (projection === 'all') return 'all';
  if (projection !== 'keys' && !Array.isArray(projection))
    badSchema(shape.label, "a projection is 'all', 'keys' or a list of properties.");
  const listed = projection === 'keys' ? [] : projection;
  const names = listed.map(
    (property) =>
      (strict && property !== SCHEMA ? fieldOf(shape, property, shape.label) : shape.byProperty.get(property))?.name ??
      property,
  );
  if (entity && (names.length || !table.keys.some((key) => key.template))) names.push(entity.attribute);
  names.push(
    ...shape.fields.filter(({ type }) => type.options.ttl?.hideExpired || type.marksDeletion).map(({ name }) => name),
  );
  return [...new Set(names)];
}

/** Whether a key attribute has a property as a part, and gives no two of its values the same text. */
export const spellsApart = ({ parts, template }: KeyAttribute, field: Field): boolean =>
  parts.includes(field) && !template?.casing && template?.escape !== false;
