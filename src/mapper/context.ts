import { Connection } from '../connection/connection';
import type { Transport } from '../connection/transport';
import { checkChoice, describe, InvalidValueError, quote } from '../errors';
import { andThen, type Eventually } from '../lifecycle/waiting';
import type { Item } from '../marshaller/item';
import type { Model } from '../schema/model';
import { getTableName } from '../schema/protocols';
import { Descriptions } from './descriptions';
import type { Asked, Feature, Fixed } from './feature';
import { SharedLoad } from './shared-load';
import { Visibility } from './visibility';
import type { DataMapperConfiguration, ReadConsistency } from './options';

/** Where a mapper keeps its context, so that the other entry points can reach it. */
export const CONTEXT = Symbol.for('dynamapper.context');

export const contextOf = (mapper: object): Context => (mapper as { [CONTEXT]: Context })[CONTEXT];

const NONE_FIXED: Fixed[] = [];

/** The settings and caches that all operations of one mapper share. */
export class Context {
  readonly connection: Connection;
  readonly descriptions: Descriptions;
  /** Set for work that follows from deletes: the ids of the items that are gone. */
  readonly removed?: string[];

  private readonly used = new WeakMap<Model, Feature<Context>[]>();
  private readonly tableNames = new Map<string, SharedLoad<string>>();

  constructor(
    readonly config: DataMapperConfiguration,
    readonly features: readonly Feature<Context>[],
    transport: Transport,
  ) {
    const { cursorSecret } = config;
    if (cursorSecret !== undefined && !cursorSecret?.length)
      throw new InvalidValueError(undefined, 'cursorSecret must be a non-empty string or bytes.');
    this.isStrong(undefined);
    checkChoice('onMissing', config.onMissing, ['remove', 'skip']);
    this.connection = new Connection(config, transport);
    this.descriptions = new Descriptions(this.connection);
  }

  /** The same mapper with other features or another connection. It is of this build, whichever made `context`. */
  static like(context: Context, own: Partial<Pick<Context, 'connection' | 'features' | 'removed'>>): Context {
    return Object.assign(Object.create(Context.prototype) as Context, context, own, { used: new WeakMap() });
  }

  featuresOf(model: Model): Feature<Context>[] {
    let features = this.used.get(model);
    if (!features) this.used.set(model, (features = this.features.filter((feature) => feature.isUsedBy(model))));
    return features;
  }

  /** Every call on a class passes here before it sends anything. */
  prepare(model: Model, signal: AbortSignal | undefined): Eventually<void> {
    let ready: Eventually<void> = undefined;
    for (const { prepare } of this.featuresOf(model)) if (prepare) ready = andThen(ready, () => prepare(model, signal));
    return ready;
  }

  admit(model: Model, asked: Asked): void {
    for (const feature of this.featuresOf(model)) feature.admit?.(model, asked);
  }

  fixedOf(model: Model): Fixed[] {
    for (const { fixed } of this.featuresOf(model)) if (fixed) return fixed(model);
    return NONE_FIXED;
  }

  /** Gets a class ready, and gives the real name of its table. */
  locate(model: Model, declared: string, signal: AbortSignal | undefined): Eventually<string> {
    return andThen(this.prepare(model, signal), () => this.tableNamed(declared, signal));
  }

  /** Which rows exist for a call with some options. Without `now`, each question is answered as of its own moment. */
  visibilityOf(model: Model, options: object = {}, now?: number): Visibility {
    const scopes = [];
    const time = () => this.connection.clock.corrected(now);
    for (const feature of this.featuresOf(model)) {
      const scope = feature.scope?.(model, options, time);
      if (scope) scopes.push(scope);
    }
    return new Visibility(model, scopes);
  }

  /** The item for a row. */
  itemOf(model: Model, row: Item, table: string, isWhole = true): Item {
    return this.featuresOf(model).reduceRight((item, { read }) => read?.(model, item, table, isWhole) ?? item, row);
  }

  isStrong(asked: ReadConsistency | undefined): boolean {
    const consistency = asked ?? this.config.readConsistency;
    checkChoice('readConsistency', consistency, ['eventual', 'strong']);
    return consistency === 'strong';
  }

  /** The table of an instance or prototype. A promise only while a resolver is at work. */
  tableOf(source: object, signal: AbortSignal | undefined): Eventually<string> {
    return this.tableNamed(getTableName(source), signal);
  }

  private tableNamed(declared: string, signal: AbortSignal | undefined): Eventually<string> {
    const { tableName, tableNamePrefix = '' } = this.config;
    if (!tableName) return tableNamePrefix + declared;
    let name = this.tableNames.get(declared);
    if (!name) {
      const check = (answer: unknown) => {
        if (typeof answer === 'string' && answer) return tableNamePrefix + answer;
        throw new InvalidValueError(answer, `tableName gave ${describe(answer)} for ${quote(declared)}, not a name.`);
      };
      this.tableNames.set(declared, (name = new SharedLoad(() => tableName(declared), check)));
    }
    return name.get(signal);
  }
}
