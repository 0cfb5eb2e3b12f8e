import { InvalidItemError } from '../../errors';
import type { Scope } from '../../expressions/places';
import { bindProjection, outermost } from '../../expressions/projection';
import { initialIn, instanceIn, textIn, type PageReader } from '../../fast-reader/page';
import { checkKeySpelling, speltKeysOf } from '../../keys/key-spelling';
import { keyForErrors } from '../../keys/table-key';
import type { Coverage } from '../../lifecycle/coverage';
import { defer } from '../../lifecycle/deferred';
import { hydrate, rememberDeferred } from '../../lifecycle/hydrate';
import { TextSnapshot } from '../../lifecycle/snapshot';
import type { Eventually } from '../../lifecycle/waiting';
import { checkConstructible } from '../../marshaller/construct';
import { parseItem, getEntry, type Item, type Path, type Properties } from '../../marshaller/item';
import type { Model } from '../../schema/model';
import type { KeyAttribute } from '../../schema/resolve-keys';
import type { Field } from '../../schema/shape';
import type { Context } from '../context';
import type { Paths, ReadOptions } from '../options';
import type { Visibility } from '../visibility';
import { fastPages, fillReplaced, replacedFields } from './fast-pages';
import { projectItem } from './project-item';

// An instance is marked as partial unless its row is known to be the whole item. A projection also reads what the
// mapper needs for itself. Where that cannot be asked for by name, all is read and the projection is applied here.

/** Where the rows of a view come from. The default is the table. */
export interface Source {
  /** The attributes that a narrow index holds. */
  held?: Set<string>;
  /** The table could not be described, so the index may hold less than the class says. */
  unverified?: boolean;
  /** Further attributes that the caller needs, and that every row has. */
  keys?: string[];
  /** What the projection is resolved against, if not the class. */
  scope?: Scope;
  /** Who applies the projection. The default is DynamoDB, wherever that is safe. */
  projectedBy?: 'dynamodb' | 'mapper';
  /** What the caller needs of each row in order to judge a filter. It is read, but not shown. */
  judged?: string[] | 'all' | undefined;
  /** Only the request is wanted. */
  isDry?: boolean;
}

/** Which items of a class a read shows, and how much of each. */
export class View {
  readonly visibility: Visibility;
  /** What to ask DynamoDB for, if not everything. */
  readonly paths: Path[] | undefined;
  /** The paths of the projection, whoever applies it. */
  readonly projected: Path[] | undefined;
  private readonly coverage: Coverage | undefined;
  private readonly speltKeys: KeyAttribute[];
  private replaced: Field[] | undefined;

  constructor(
    private readonly context: Context,
    readonly model: Model,
    options: ReadOptions & { projection?: Paths },
    private readonly source: Source = {},
  ) {
    const { held, unverified, keys = [], scope = model.shape, judged } = source;
    if (!source.isDry && options.projection?.length !== 0) checkConstructible(model);
    this.visibility = context.visibilityOf(model, options);
    let coverage: Coverage | undefined = held || unverified ? { whole: held ?? model.shape.names } : undefined;

    if (options.projection) {
      const features = context.featuresOf(model);
      const sure = [...model.keyNames, ...keys];
      const wanted = [...(model.version ? [model.version.name] : []), ...this.visibility.attributes];
      if (options.projection.length) wanted.push(...features.flatMap(({ shapes }) => shapes?.attribute ?? []));
      const extra = wanted.filter((name) => this.holds(name) && !sure.includes(name));
      ({ paths: this.projected, coverage } = bindProjection(scope, options.projection, [...sure, ...extra]));
      coverage.hasVersion = !unverified && !!model.version && this.holds(model.version.name);

      // DynamoDB refuses a projection that names what a global index lacks.
      const { projectedBy = unverified && extra.length ? 'mapper' : 'dynamodb' } = source;
      const opaque = features.flatMap((feature) => feature.opaque?.(model) ?? []);
      const needsAll =
        judged === 'all' ||
        (judged && unverified) ||
        (options.projection.length > 0 && features.some(({ shapes }) => shapes?.vary(model))) ||
        this.projected.some((path) => path.length > 1 && opaque.includes(path[0] as string));
      // The mapper projects again, so it needs each list with all its members.
      const withJudged = (names: string[]) =>
        outermost([
          ...(this.projected ?? []).map(([name]) => [name!]),
          ...names.filter((name) => this.holds(name)).map((name) => [name]),
        ]);
      if (projectedBy === 'dynamodb' && !needsAll)
        this.paths = judged ? withJudged(judged as string[]) : this.projected;
    }
    this.coverage = coverage;
    this.speltKeys = speltKeysOf(model);
  }

  /** Whether the rows have an attribute wherever their items do, as far as is known or declared. */
  holds(attribute: string): boolean {
    return this.source.held?.has(attribute) ?? true;
  }

  private get readsWholeItems(): boolean {
    return !this.paths && !this.source.held && !this.source.unverified;
  }

  /** Whether the rows hold all that it takes to judge the filter. */
  get readsForJudging(): boolean {
    const { judged, unverified } = this.source;
    return Array.isArray(judged) && !unverified ? judged.every((name) => this.holds(name)) : this.readsWholeItems;
  }

  /** Whether a row may lack what decides if it is shown. If so, `shows` cannot be relied on. */
  get mayBeUnsure(): boolean {
    if (this.readsWholeItems) return false;
    return this.visibility.attributes.some((name) => this.source.unverified || !this.holds(name));
  }

  /** For a reply whose rows only this view loads, each once. `keys` are the attributes that the caller needs of them. */
  fastReader(keys: string[]): (() => PageReader | undefined) | undefined {
    return this.coverage
      ? undefined
      : fastPages(this.model, this.context.featuresOf(this.model), [...keys, ...this.visibility.attributes]);
  }

  shows(item: Item): boolean {
    return this.visibility.shows(item);
  }

  load(row: Item, table: string): Eventually<Properties> {
    const { model, readsWholeItems } = this;
    if (this.speltKeys.length) checkKeySpelling(model, this.speltKeys, row, table);
    const shownBy = this.visibility.shownBy(row);
    const ready = instanceIn(row);
    if (ready) return this.finish(ready, row, table, shownBy) ?? this.load(parseItem(textIn(row)), table);

    const whole = this.context.itemOf(model, row, table, readsWholeItems);
    if (whole !== row && readsWholeItems && this.visibility.hiding(whole)?.isOwn) {
      const problem = `${model.label}: an upgrade marks this item as deleted, which counts only once it is stored. Run backfill.`;
      throw new InvalidItemError(problem, keyForErrors(model, row), keyForErrors(model, row), '', table);
    }
    if (!this.coverage) return hydrate(model, whole, { table, row, shownBy });
    const item = this.projected && this.paths !== this.projected ? projectItem(whole, this.projected) : whole;
    return hydrate(model, item, { table, shownBy, coverage: this.coverageOf(item, this.coverage) });
  }

  /** The instance of a slim row, with its snapshot. Gives nothing where it takes the whole row to make that. */
  private finish(instance: Properties, row: Item, table: string, shownBy: object | undefined): Properties | undefined {
    const { context, model } = this;
    const fields = (this.replaced ??= replacedFields(model, context.featuresOf(model)));
    const replaced = fields.length
      ? fillReplaced(instance, fields, () => context.itemOf(model, row, table))
      : undefined;
    if (fields.length && !replaced) return undefined;
    const deferred = defer(model, instance, initialIn(row));
    if (!deferred) return undefined;
    return rememberDeferred(
      model,
      instance,
      new TextSnapshot(model.source, textIn(row), replaced, table, shownBy, deferred),
    );
  }

  /** The instance for what a key look-up gave, unless it is missing or not shown. */
  found(row: Item | undefined, table: string): Eventually<Properties> | undefined {
    return row && this.shows(row) ? this.load(row, table) : undefined;
  }

  /** Gives nothing where all that the class maps was read. From an index that was not verified, only what came is known to be. */
  private coverageOf(item: Item, coverage: Coverage): Coverage | undefined {
    const whole = this.source.unverified
      ? new Set([...coverage.whole].filter((name) => getEntry(item, name)))
      : coverage.whole;
    return this.model.shape.fields.every(({ name }) => whole.has(name)) ? undefined : { ...coverage, whole };
  }
}
