import { InvalidValueError, quote } from '../../errors';
import type { Scope } from '../../expressions/places';
import { hasUnmarkedItems } from '../../keys/ownership';
import { wait, type Steps } from './steps';
import { refuse } from '../../marshaller/fault';
import { findIndex, marksOf, modelOfClass, stored, type Model } from '../../schema/model';
import type { Index } from '../../schema/resolve-keys';
import { checkSameKeys } from '../../tables/definition';
import type { Context } from '../context';
import { tableSource } from '../target';
import type { Read } from './read';

/** The classes of one read, which share a table and the keys that it goes by. */
export interface ReadClasses {
  models: Model[];
  label: string;
  table: string;
  /** The table's keys or the index, as each class declares it, if it does. */
  indexes: (Index | undefined)[];
}

/** Two classes that may both take an item with no entity must differ in their key templates. */
function isUnclear(model: Model, others: Model[]): boolean {
  const marks = (each: Model) => (each.entity ? marksOf(each) : marksOf({ ...each, options: {} }));
  if (marks(model).includes('') && (!model.entity || others.some(hasUnmarkedItems))) return true;
  return others.some((other) => marks(other).some((mark) => marks(model).includes(mark)));
}

/** Some classes, each once, whose items can be told apart. */
export function modelsOf(types: unknown): Model[] {
  const models = [...new Set([types].flat())].map(modelOfClass);
  if (!models.length) throw new InvalidValueError(types, 'Expected at least one class.');
  models.forEach(stored);
  if (models.length === 1) return models;
  const unclear = models.findLast((model) =>
    isUnclear(
      model,
      models.filter((other) => other !== model),
    ),
  );
  if (unclear)
    refuse(
      unclear.label,
      [],
      'its items cannot be told from those of the other classes. Give each class its own entity, or leave this one out if no item is its alone.',
    );
  return models;
}

function checkSameIndex({ models, indexes }: ReadClasses, indexName: string | undefined): void {
  const outside = models.find((_, at) => !indexes[at] || indexes[at].name !== indexes[0]?.name);
  if (outside) refuse(outside.label, [], `it does not declare the same index ${quote(indexName)}.`);
  checkSameKeys(models, (model) => model.table);
  checkSameKeys(models, (model) => indexes[models.indexOf(model)]!);
}

export function* classesOf(context: Context, { types, keyCondition, options }: Read): Steps<ReadClasses> {
  const { indexName, abortSignal } = options;
  const models = modelsOf(types);
  const label = models.map((model) => model.label).join();
  for (const model of models) yield* wait(context.prepare(model, abortSignal));
  const tables: string[] = [];
  for (const model of models)
    tables.push(
      yield* wait(context.tableOf(tableSource({ model, source: keyCondition ?? {}, isInstance: false }), abortSignal)),
    );
  const table = tables[0]!;
  if (tables.some((other) => other !== table)) refuse(label, [], 'one read takes classes of one table.');
  const indexes = models.map((model) => (indexName === undefined ? model.table : findIndex(model, indexName)));
  const classes = { models, label, table, indexes };
  if (models.length > 1) checkSameIndex(classes, indexName);
  return classes;
}

/** What paths mean for one of the classes. A property that it lacks is taken from the first class that has it. */
export function scopeOf({ models, label }: Pick<ReadClasses, 'models' | 'label'>, model: Model): Scope {
  if (models.length === 1) return model.shape;
  return { label, byProperty: new Map([...models.toReversed(), model].flatMap(({ shape }) => [...shape.byProperty])) };
}
