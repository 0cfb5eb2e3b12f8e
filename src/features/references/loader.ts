import { Slots } from '../../connection/slots';
import { checkCount } from '../../errors';
import { writeValue } from '../../lifecycle/save';
import { getMany } from '../../mapper/batches/batch-get';
import type { Context } from '../../mapper/context';
import type { GetManyOptions } from '../../mapper/options';
import { Items } from '../../mapper/pages/iterator';
import type { RelationOptions } from '../../mapper/populate-types';
import { getManyOf } from '../../mapper/reads/one-of';
import { refuse } from '../../marshaller/fault';
import type { Properties } from '../../marshaller/item';
import { modelOf, modelOfClass } from '../../schema/model';
import type { ChildRelation } from './children';

const CONCURRENCY = 8;
const BATCH_ONLY = ['concurrency', 'maxAttempts', 'onProgress', 'request'];

/** Equal for keys that are stored alike. */
function idOf({ model }: ChildRelation, key: Properties): string {
  const stored = Object.entries(key).map(([property, value]) => [
    property,
    writeValue(model.label, [property], model.shape.byProperty.get(property)!.type, value),
  ]);
  return JSON.stringify(stored);
}

/** Sends the reads of one `populate`. */
export class Loader {
  private readonly slots: Slots;
  /** By the class's table or index, the options of the step, and the key. */
  private readonly queries = new Map<object, Map<object | undefined, Map<string, Promise<unknown[]>>>>();
  private failure: { error: unknown } | undefined;

  constructor(
    private readonly context: Context,
    private readonly options: GetManyOptions,
  ) {
    checkCount('concurrency', options.concurrency);
    this.slots = new Slots(options.concurrency ?? CONCURRENCY);
  }

  /** Starts no more reads. */
  fail(error: unknown): void {
    this.failure ??= { error };
  }

  private checkGoesOn(): void {
    this.options.abortSignal?.throwIfAborted();
    if (this.failure) throw this.failure.error;
  }

  /** The target of each key, as whichever class it is. Classes with no entity may be in tables of their own, so each is read by itself. */
  async targets(types: unknown[], keys: unknown[]): Promise<unknown[]> {
    const { context, options } = this;
    this.checkGoesOn();
    const entities = types.filter((type) => modelOfClass(type).entity);
    const together = entities.length > 1 ? entities : [];
    const results = await Promise.all([
      ...(together.length ? [getManyOf(context, together, keys, options)] : []),
      ...[...new Set(types)]
        .filter((type) => !together.includes(type))
        .map((type) => getMany(context, type, keys, options)),
    ]);
    return keys.map((_, at) => {
      const found = results.map((each) => each[at]).filter(Boolean);
      if (found.length < 2) return found[0];
      const labels = found.map((each) => modelOf(each).label).join(' and ');
      return refuse(
        labels,
        [],
        'each has an item for the key of one reference. Give each class a reference of its own.',
      );
    });
  }

  /** Equal queries are sent once, and give the same array. */
  children(relation: ChildRelation, key: Properties, own: RelationOptions | undefined): Promise<unknown[]> {
    const byOptions = entryOf(this.queries, relation.index, () => new Map());
    const byKey = entryOf(byOptions, own, () => new Map());
    return entryOf(byKey, idOf(relation, key), () => this.query(relation, key, own));
  }

  private async query({ type, indexName }: ChildRelation, keyCondition: Properties, own: RelationOptions | undefined) {
    const { context, slots } = this;
    const { readConsistency, ...others } = this.options;
    const isStrong = context.isStrong(readConsistency);
    const options = {
      ...Object.fromEntries(Object.entries(others).filter(([name]) => !BATCH_ONLY.includes(name))),
      ...own,
      indexName,
      // A global index refuses to be asked for more than eventual consistency.
      readConsistency: isStrong ? undefined : readConsistency,
    };
    await slots.take();
    try {
      this.checkGoesOn();
      return await new Items(context, {
        operation: 'Query',
        types: type,
        keyCondition,
        options,
        prefersStrong: isStrong,
      }).toArray();
    } catch (error) {
      this.fail(error);
      throw error;
    } finally {
      slots.release();
    }
  }
}

export function entryOf<K, V>(map: Map<K, V>, key: K, make: () => NoInfer<V>): V {
  if (!map.has(key)) map.set(key, make());
  return map.get(key)!;
}
