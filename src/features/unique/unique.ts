import { getEntry } from '../../marshaller/item';
import type { Context } from '../../mapper/context';
import type { Feature } from '../../mapper/feature';
import type { KeysLoader } from '../encryption/keys-loader';
import { idsOf } from './claim-ids';
import { Claims } from './claims';
import { claimModelFor, claimsTableOf, settingsOfClaims } from './claims-table';

/** No two items of a class hold the same unique value: each value has a claim, which is written with its item. */
export const unique = (keys: KeysLoader): Feature<Context> => ({
  isUsedBy: (model) => model.unique.length > 0,
  companion: (context) => new Claims(context, keys),
  contested: (model, item) =>
    model.unique.flatMap((each) => idsOf(model, keys.cipher, each, ({ name }) => getEntry(item, name))),

  table(context, owner, models) {
    const model = claimModelFor(models);
    const refusal = `table ${owner} has items, and no table for the claims of their unique values, so duplicates would pass. Run dynamapper tables apply, deploy the class, and then run dynamapper backfill.`;
    return model && { name: claimsTableOf(context, owner), model, settings: settingsOfClaims, refusal };
  },
});
