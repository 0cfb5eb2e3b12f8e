import { absent, anyOf, isType, type Test } from '../../expressions/nodes';
import { getEntry, type Item } from '../../marshaller/item';
import type { Model } from '../../schema/model';

export function isDeleted({ deleted }: Model, item: Item | undefined): boolean {
  const mark = deleted && item && getEntry(item, deleted.name);
  return !!mark && !mark.NULL;
}

/** Holds where there is no item, too. */
export const isNotDeleted = ({ deleted }: Model): Test =>
  anyOf([absent([deleted!.name]), isType([deleted!.name], 'NULL')]);
