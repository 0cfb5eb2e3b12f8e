import { quote } from '../errors';
import { badSchema } from './resolve-shape';
import type { Shape } from './shape';
import type { TableOptions, Upgrade } from './table-options';

/** The attribute that counts the upgrades that an item has had. */
export const SCHEMA = '_schema';

/** Call it once the shape has the names of all its attributes. */
export function resolveUpgrades({ label, names }: Shape, { upgrades = [] }: TableOptions): Upgrade[] {
  if (!Array.isArray(upgrades) || [...upgrades].some((upgrade) => typeof upgrade !== 'function'))
    badSchema(label, 'upgrades is a list of functions, each from an item to its next shape.');
  if (!upgrades.length) return [];
  if (names.has(SCHEMA))
    badSchema(label, `it stores an attribute as ${quote(SCHEMA)}, which counts upgrades. Rename it.`);
  names.add(SCHEMA);
  return [...upgrades];
}
