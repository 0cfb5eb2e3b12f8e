import { applyActions } from '../../expressions/evaluate';
import type { Action } from '../../expressions/nodes';
import { storedKey } from '../../keys/table-key';
import { extentOf } from '../../lifecycle/coverage';

import { attributesOf, type OpenSnapshot } from '../../lifecycle/hydrate';
import { partsIn } from '../../lifecycle/key-parts';
import { pictureSince, savedAs } from '../../lifecycle/seen';
import type { Saving } from '../../lifecycle/serialize';
import { remember } from '../../lifecycle/snapshot';
import { asFault } from '../../marshaller/fault';
import { getEntry, putEntry, type Item, type Properties } from '../../marshaller/item';
import type { Model } from '../../schema/model';
import { mappedNames, unchanged } from './guards';
import type { Address, Guard, Stored } from './plan';

// What a write takes from the snapshot of a read instance, and how a save moves that on.

export const addressOf = (model: Model, item: Item): Address => ({
  key: storedKey(model, item),
  parts: partsIn(model, item),
});

/** All that an instance was read with is as it was. */
export function asRead(model: Model, { item, coverage }: OpenSnapshot): Guard {
  const names = mappedNames(model).filter((name) => !coverage || extentOf(coverage, [name]) === 'all');
  // The members of a list that were read come back at other positions.
  const paths = coverage?.paths?.filter((path) => path.every((step) => typeof step === 'string')) ?? [];
  return unchanged(model, item, [...names, ...paths], 'changed');
}

export const storedIn = ({ row, item }: OpenSnapshot): Stored | undefined => row && { row, item };

const isConstant = ({ operand }: Action) => !operand || operand.kind === 'value';

/** Notes how an instance looks now, and gives the function that advances its snapshot to that, by what a save wrote. */
export function snapshotAdvancer(
  model: Model,
  instance: Properties,
  snapshot: OpenSnapshot,
  saving: Pick<Saving, 'hookMovedMembers'>,
): (written: Action[] | Item) => void {
  const shown = pictureSince(model.root, instance, snapshot.seen);
  return (written) => {
    const actions = Array.isArray(written) ? written.filter(isConstant) : [];
    const item = { ...(Array.isArray(written) ? applyActions(snapshot.item, actions, asFault) : written) };
    // The instance still has its version, and goes on expecting that.
    if (model.version) putEntry(item, model.version.name, getEntry(snapshot.item, model.version.name));
    const { coverage } = snapshot;
    remember(instance, {
      ...snapshot,
      item,
      row: undefined,
      coverage: coverage && { ...coverage, paths: [...(coverage.paths ?? []), ...actions.map(({ path }) => path)] },
      seen: savedAs(shown, { M: attributesOf(model, item) }, !!saving.hookMovedMembers),
    });
  };
}
