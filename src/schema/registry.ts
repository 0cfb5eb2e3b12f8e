import { describe, InvalidSchemaError } from '../errors';
import type { ZeroArgumentsConstructor } from './attribute-options';
import { isSameSchema, schemaUsesInstance } from './instance-schemas';
import { DynamoDbSchema, requireSchema, type Attributes } from './protocols';

type Class = ZeroArgumentsConstructor<object>;

// A schema that holds a new function each time never equals an earlier one.
const MAX_SCHEMAS_OF_CLASS = 32;

/** Finds the schema of a class or an instance, and resolves each once. */
export class Registry<Resolved> {
  private readonly byPrototype = new WeakMap<object, Resolved>();
  private readonly byInstance = new WeakMap<object, [Attributes, Resolved][] | null>();
  private readonly bySchema = new WeakMap<object, Map<Class | undefined, Resolved>>();

  constructor(private readonly resolve: (schema: Attributes, type: Class | undefined, source: object) => Resolved) {}

  ofSchema(schema: Attributes, type?: Class, source: object = type?.prototype ?? {}): Resolved {
    if (typeof schema !== 'object' || !schema)
      throw new InvalidSchemaError(schema, `Expected a schema, got ${describe(schema)}.`);
    let byType = this.bySchema.get(schema);
    if (!byType) this.bySchema.set(schema, (byType = new Map()));
    let resolved = byType.get(type);
    if (!resolved) byType.set(type, (resolved = this.resolve(schema, type, source)));
    return resolved;
  }

  ofClass(type: unknown): Resolved {
    if (typeof type !== 'function' || !type.prototype)
      throw new InvalidSchemaError(type, `Expected a mapped class, got ${describe(type)}.`);
    return this.ofPrototype(type.prototype);
  }

  of(instance: unknown): Resolved {
    const prototype = typeof instance === 'object' && instance && (Object.getPrototypeOf(instance) as object | null);
    if (prototype && !Object.hasOwn(instance, DynamoDbSchema)) {
      const known = this.schemasOf(prototype);
      return known ? this.byGetter(instance, prototype, known) : this.ofPrototype(prototype);
    }
    return this.ofSchema(
      requireSchema(instance),
      (instance as object).constructor as Class | undefined,
      instance as object,
    );
  }

  variesByInstance(prototype: object): boolean {
    return !!this.byInstance.get(prototype);
  }

  private ofPrototype(prototype: object): Resolved {
    let resolved = this.byPrototype.get(prototype);
    if (!resolved) {
      resolved = this.byGetter(prototype, prototype, this.schemasOf(prototype) ?? []);
      this.byPrototype.set(prototype, resolved);
    }
    return resolved;
  }

  /** The schemas that the instances of a class have given, or `null` if all give the same. */
  private schemasOf(prototype: object): [Attributes, Resolved][] | null {
    let known = this.byInstance.get(prototype);
    if (known === undefined) this.byInstance.set(prototype, (known = schemaUsesInstance(prototype) ? [] : null));
    return known;
  }

  /** A schema's getter may give each instance another schema. Equal ones are resolved once. */
  private byGetter(instance: object, prototype: object, known: [Attributes, Resolved][]): Resolved {
    const schema = requireSchema(instance);
    const [, found] = known.find(([other]) => isSameSchema(other, schema)) ?? [];
    if (found) return found;
    const resolved = this.resolve(schema, prototype.constructor as Class, prototype);
    known.length = Math.min(known.unshift([schema, resolved]), MAX_SCHEMAS_OF_CLASS);
    return resolved;
  }
}
