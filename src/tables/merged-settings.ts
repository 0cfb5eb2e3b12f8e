import { warnOnce } from '../errors';
import type { Model } from '../schema/model';
import { PRODUCTION_SETTINGS } from './production-settings';

type Settings = NonNullable<Model['options']['settings']>;

const textOf = (value: unknown) =>
  JSON.stringify(value, (_, each: unknown) =>
    typeof each === 'object' && each && !Array.isArray(each) ? Object.fromEntries(Object.entries(each).sort()) : each,
  );

/** The values that some classes state, by name. Where they differ the last counts, with a warning. */
function merged(models: Model[], prefix: string, valuesOf: (settings: Settings) => object | undefined): object {
  const stated = new Map<string, [Model, unknown]>();
  for (const model of models) {
    for (const [name, value] of Object.entries(valuesOf(model.options.settings ?? {}) ?? {})) {
      if (value === undefined) continue;
      const [other, earlier] = stated.get(name) ?? [model, value];
      const hasOwnRule = !prefix && [...PRODUCTION_SETTINGS, 'indexOptions'].includes(name);
      if (!hasOwnRule && textOf(earlier) !== textOf(value))
        warnOnce(
          `${other.label} and ${model.label} disagree about settings.${prefix}${name}. ${model.label}'s is used.`,
        );
      stated.set(name, [model, value]);
    }
  }
  return Object.fromEntries([...stated].map(([name, [, value]]) => [name, value]));
}

/** The settings of the classes of one table, added up. */
export const mergedSettings = (models: Model[]): Settings => ({
  ...merged(models, '', (settings) => settings),
  indexOptions: { ...merged(models, 'indexOptions.', ({ indexOptions }) => indexOptions) },
});
