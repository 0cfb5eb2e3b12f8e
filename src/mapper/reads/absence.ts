import type { Item } from '../../marshaller/item';
import { describeTarget, type Target } from '../target';
import type { Visibility } from '../visibility';

/** Says that an item is missing, and what is stored under its key if that is hidden from the class. */
export function describeAbsence(target: Target, row: Item | undefined, visibility: Visibility): string {
  const why = row && visibility.hiding(row)?.whyHidden(row);
  return `There is no ${describeTarget(target)}${why ? `: the item with that key ${why}` : '.'}`;
}
