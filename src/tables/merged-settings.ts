import type { Model } from '../schema/model';
import { agreement, textOf } from './agreement';
import { PRODUCTION_SETTINGS } from './production-settings';

type Settings = NonNullable<Model['options']['settings']>;

const inOrder = (value: unknown) => (Array.isArray(value) ? value.toSorted() : value);

/** The values that some classes state, by name. The order of the classes must not decide, so they have to agree. */
function merged(models: Model[], prefix: string, valuesOf: (settings: Settings) => object | undefined): object {
  const agree = agreement();
  const stated = new Map<string, unknown>();
  for (const model of models) {
    for (const [name, value] of Object.entries(valuesOf(model.options.settings ?? {}) ?? {})) {
      if (value === undefined) continue;
      const hasOwnRule = !prefix && [...PRODUCTION_SETTINGS, 'indexOptions'].includes(name);
      if (!hasOwnRule) agree(model, `settings.${prefix}${name}`, textOf(name === 'replicas' ? inOrder(value) : value));
      stated.set(name, value);
    }
  }
  return Object.fromEntries(stated);
}

/** The settings of the classes of one table, added up. */
export const mergedSettings = (models: Model[]): Settings => ({
  ...merged(models, '', (settings) => settings),
  indexOptions: { ...merged(models, 'indexOptions.', ({ indexOptions }) => indexOptions) },
});
