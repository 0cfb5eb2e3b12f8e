import { setImmediate } from 'node:timers/promises';
import { belongsTo } from '../../keys/ownership';
import { attributesOf } from '../../lifecycle/hydrate';
import { NO_TABLE } from '../../lifecycle/snapshot';
import { sameValue } from '../../marshaller/compare';
import type { Item } from '../../marshaller/item';
import { readItem, writeItem } from '../../plain/raw-items';
import type { Model } from '../../schema/model';
import { modelOfDraft, type Draft } from './draft';
import { keyFromParts, storedKey } from '../../keys/table-key';

/** A copy of the item has its keys built anew, which must give those that it has. */
function survives(model: Model, item: Item): boolean {
  const copy = writeItem(model, readItem(model, item, undefined, NO_TABLE) as object);
  return (
    sameValue({ M: copy }, { M: item }) &&
    sameValue({ M: keyFromParts(model, attributesOf(model, item)) }, { M: storedKey(model, item) })
  );
}

/** Whether a class takes each of the items for its own, reads it, and writes it again as it is. */
export type RoundTrip = (draft: Pick<Draft, 'layout' | 'properties'>, items: Item[]) => Promise<boolean>;

export function roundTripOf(signal: AbortSignal | undefined): RoundTrip {
  return async (draft, items) => {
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
      // A refusal of the class, or of an item, is a failed guess like any other.
      return false;
    }
  };
}
