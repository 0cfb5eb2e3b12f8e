import { setImmediate } from 'node:timers/promises';
import { checkKeySpelling, speltKeysOf } from '../../keys/key-spelling';
import { belongsTo } from '../../keys/ownership';
import { keyFromParts, storedKey, withRecoveredParts } from '../../keys/table-key';
import { NO_TABLE } from '../../lifecycle/snapshot';
import { sameValue } from '../../marshaller/compare';
import type { Item } from '../../marshaller/item';
import { readItem, writeItem } from '../../plain/raw-items';
import type { Model } from '../../schema/model';
import { modelOfDraft, type Draft } from './draft';

/** A copy has its keys built anew, which must give those of the item. It may gain only what those keys hold. */
function survives(model: Model, item: Item): boolean {
  checkKeySpelling(model, speltKeysOf(model), item, NO_TABLE);
  const whole = withRecoveredParts(model, item);
  const copy = writeItem(model, readItem(model, item, undefined, NO_TABLE) as object);
  return (
    sameValue({ M: copy }, { M: whole }) && sameValue({ M: keyFromParts(model, whole) }, { M: storedKey(model, item) })
  );
}

/** Whether a class takes each of the items for its own, reads it, and writes it again as it is. */
export async function roundTrips(draft: Draft, items: Item[], signal: AbortSignal | undefined): Promise<boolean> {
  try {
    const model = modelOfDraft(draft);
    for (const [at, item] of items.entries()) {
      // A large sample takes a while, and Ctrl-C must be heard meanwhile.
      if (at % 100 === 0) await setImmediate(undefined, { signal });
      if (!belongsTo(model, item) || !survives(model, item)) return false;
    }
    return true;
  } catch {
    signal?.throwIfAborted();
    // A refusal of an item is a failed guess like any other.
    return false;
  }
}
