import { checkChoice, checkOptionNames, InvalidValueError } from '../errors';
import type { PathOf } from '../expressions/path-types';
import type { Path } from '../marshaller/item';
import { peek } from '../marshaller/members';
import { instantiate } from '../marshaller/construct';
import { hasInitialValue, type MappedClass } from '../schema/attribute-options';
import { modelOfClass } from '../schema/model';
import { ANY, type Field, type Shape, type ValueType } from '../schema/shape';
import type { Checked } from '../schema/strict';
import { allowedIn, allowedPaths, allowList, isInput, namedIn, type Allowed } from './allow-list';
import { jsonTypeOf, PATTERNS, takesNull } from './json-forms';
import { keywordsOf, type JsonSchema, type Purpose } from './schema-keywords';

const textOf = (kind: keyof typeof PATTERNS) => ({ type: 'string', pattern: PATTERNS[kind].source });

function orNull(schema: JsonSchema): JsonSchema {
  if (schema.anyOf || schema.$ref || schema.oneOf) return { anyOf: [schema, { type: 'null' }] };
  return {
    ...schema,
    type: schema.type && [schema.type, 'null'],
    enum: schema.enum && [...(schema.enum as unknown[]), null],
  };
}

/** Embedded classes are written out in place. Only one that contains itself gets a name, under `$defs`. */
class SchemaWriter {
  readonly definitions: Record<string, JsonSchema> = {};
  private readonly open: { shape: Shape; purpose: Purpose; name?: string }[] = [];
  private named = 0;

  constructor(
    private readonly keyFields: Field[],
    private hiddenPaths: Path[],
  ) {}

  /** `tag` is the property and value that mark a member of a union. */
  object(shape: Shape, purpose: Purpose, allowed: Allowed, tag?: [string, string | undefined]): JsonSchema {
    const isSame = (each: (typeof this.open)[number]) => each.shape === shape && each.purpose === purpose;
    const outer = allowed === true ? this.open.find(isSame) : undefined;
    if (outer) return { $ref: `#/$defs/${(outer.name ??= `${shape.label.replace(/\W/g, '')}${++this.named}`)}` };
    const entry: (typeof this.open)[number] = { shape, purpose };
    if (allowed === true) this.open.push(entry);
    const schema = this.members(shape, purpose, allowed, tag);
    if (allowed === true) this.open.pop();
    if (entry.name) this.definitions[entry.name] = schema;
    return schema;
  }

  private members(shape: Shape, purpose: Purpose, allowed: Allowed, tag?: [string, string | undefined]): JsonSchema {
    const isOutput = purpose === 'output';
    const isListed = (field: Field) =>
      isOutput
        ? !field.type.options.hidden
        : isInput(field) &&
          !(purpose === 'patch' && this.keyFields.includes(field)) &&
          (!field.type.options.hidden || namedIn(this.hiddenPaths, field.property).length > 0);
    const fields = shape.fields.filter(
      (field) => field.property !== tag?.[0] && isListed(field) && allowedIn(allowed, field.property),
    );
    const properties = fields.map((field): [string, JsonSchema] => [
      field.property,
      this.property(field, purpose, allowedIn(allowed, field.property)!),
    ]);
    const required = fields.filter((field) => this.isRequired(shape, field, purpose)).map(({ property }) => property);
    if (tag?.[1] !== undefined) {
      properties.unshift([tag[0], { const: tag[1] }]);
      required.unshift(tag[0]);
    }
    for (const [property, { target }] of isOutput ? shape.references : []) {
      const each = [target()].flat().map((type) => this.object(modelOfClass(type).shape, purpose, true));
      const one = each.length === 1 ? each[0]! : { anyOf: each };
      properties.push([property, { anyOf: [one, { type: 'array', items: orNull(one) }] }]);
    }
    for (const [property, { target }] of isOutput ? shape.children : [])
      properties.push([property, { type: 'array', items: this.object(modelOfClass(target()).shape, purpose, true) }]);
    return {
      type: 'object',
      properties: Object.fromEntries(properties),
      required: required.length ? required : undefined,
      additionalProperties: isOutput ? undefined : false,
    };
  }

  private isRequired(shape: Shape, field: Field, purpose: Purpose): boolean {
    const { options } = field.type;
    if (purpose === 'patch' || !(options.required || this.keyFields.includes(field))) return false;
    return purpose === 'output' || (!hasInitialValue(options) && peek(instantiate(shape), field) === undefined);
  }

  private property(field: Field, purpose: Purpose, allowed: Allowed): JsonSchema {
    const { type } = field;
    const { hidden, required } = type.options;
    const isNeeded = required || this.keyFields.includes(field);
    const isUnsettable =
      purpose === 'patch'
        ? !required && allowed === true
        : purpose === 'create' && (!isNeeded || hasInitialValue(type.options));
    const outer = this.hiddenPaths;
    this.hiddenPaths = namedIn(outer, field.property);
    const schema = this.value(type, purpose, allowed, isUnsettable || (purpose !== 'patch' && takesNull(type)));
    this.hiddenPaths = outer;
    return { ...schema, writeOnly: hidden || undefined, readOnly: !isInput(field) || undefined };
  }

  private value(declared: ValueType, purpose: Purpose, allowed: Allowed, isNullable = takesNull(declared)): JsonSchema {
    // A `get` can give a value of any type.
    const type = (purpose === 'output' && declared.options.get ? undefined : jsonTypeOf(declared)) ?? ANY;
    const schema = { ...this.structure(type, purpose, allowed), ...keywordsOf(type, purpose) };
    return isNullable && type.kind !== 'Null' ? orNull(schema) : schema;
  }

  private structure(type: ValueType, purpose: Purpose, allowed: Allowed): JsonSchema {
    // An array replaces what is stored, so its members are whole.
    const whole = (member: ValueType) => this.value(member, purpose === 'patch' ? 'create' : purpose, true);
    switch (type.kind) {
      case 'String':
      case 'Number':
      case 'Boolean':
      case 'Null':
        return { type: type.options.versionAttribute ? 'integer' : type.kind.toLowerCase() };
      case 'BigInt':
      case 'Decimal': {
        const safe = { type: 'integer', minimum: Number.MIN_SAFE_INTEGER, maximum: Number.MAX_SAFE_INTEGER };
        return purpose === 'output'
          ? textOf(type.kind)
          : { anyOf: [textOf(type.kind), type.kind === 'BigInt' ? safe : { ...safe, type: 'number' }] };
      }
      case 'Date':
        return { ...textOf('Date'), format: 'date-time' };
      case 'Binary':
        return { ...textOf('Binary'), contentEncoding: 'base64' };
      case 'Vector': {
        const { dimensions } = type.options;
        return { type: 'array', items: { type: 'number' }, minItems: dimensions, maxItems: dimensions };
      }
      case 'List':
        return { type: 'array', items: whole(type.member) };
      case 'Set':
        return { type: 'array', items: whole(type.member!), uniqueItems: true };
      case 'Tuple':
        return { type: 'array', prefixItems: type.members.map(whole), maxItems: type.members.length };
      case 'Map':
      case 'Record': {
        const additionalProperties = this.value(
          type.member,
          purpose,
          true,
          purpose !== 'output' || takesNull(type.member),
        );
        return { type: 'object', propertyNames: { type: 'string', minLength: 1 }, additionalProperties };
      }
      case 'Document':
        return this.object(type.shape, purpose, allowed);
      case 'Union':
        return this.union(type, purpose);
      default:
        return {};
    }
  }

  /** In a patch, an object with a tag replaces the stored one, and one without is merged into it. */
  private union({ tag, variants }: Extract<ValueType, { kind: 'Union' }>, purpose: Purpose): JsonSchema {
    const tagged = [...variants].map(([name, shape]) =>
      this.object(shape, purpose === 'patch' ? 'create' : purpose, true, [tag, name]),
    );
    const merged =
      purpose === 'patch'
        ? [...variants.values()].map((shape) => this.object(shape, purpose, true, [tag, undefined]))
        : [];
    return { anyOf: [...tagged, ...merged] };
  }
}

/**
 * The JSON Schema (2020-12) of a class's plain form, with the rules that it can express. `'output'`, the default, is what
 * `toPlain` gives. `'create'` is a new item, and `'patch'` what `changesFromPlain` takes. `allow` narrows those two.
 *
 * @example
 * ```ts
 * const body = jsonSchema(Issue, { for: 'patch', allow: ['title', 'status'] });
 * ```
 */
export function jsonSchema<T>(
  type: MappedClass<T>,
  options: {
    for?: Purpose | undefined;
    allow?: readonly Checked<NoInfer<T>, PathOf<NoInfer<T>>, string>[] | undefined;
  } = {},
): JsonSchema {
  const { for: purpose = 'output', allow } = options;
  checkOptionNames('jsonSchema', options, { for: true, allow: true });
  checkChoice('for', purpose, ['output', 'create', 'patch']);
  if (allow && purpose === 'output') throw new InvalidValueError(allow, "allow goes with for: 'create' or 'patch'.");
  const model = modelOfClass(type);
  const writer = new SchemaWriter(model.keyFields, allowedPaths(model, allow ?? []));
  const schema = writer.object(
    model.shape,
    purpose,
    allow ? allowList(model, allow, { keys: purpose === 'create' }) : true,
  );
  const $defs = Object.keys(writer.definitions).length ? writer.definitions : undefined;
  const $schema = 'https://json-schema.org/draft/2020-12/schema';
  // This drops the keywords that are unset.
  return JSON.parse(JSON.stringify({ $schema, title: model.label, ...schema, $defs })) as JsonSchema;
}
