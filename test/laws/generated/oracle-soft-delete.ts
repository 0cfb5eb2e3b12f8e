// A soft delete and `restore`, each as a patch of the mark and of the expiry.

import { defined, LIFETIME_SECONDS, timeFor } from './description';
import { hasValue, NULL } from './oracle-attributes';
import { checkKeyVersion } from './oracle-guards';
import { FORMER_EXPIRY, isDeleted } from './oracle-keys';
import { EXPIRY } from './oracle-managed';
import { patch } from './oracle-patch';
import { NOW } from './oracle-store';

const setting = (node, value) => ({ path: [node.role], node, op: value === undefined ? 'remove' : 'set', value });

/** The version has been checked, and a patch with `edits` does not check it again. */
const patched = (write, changes) => patch({ ...write, action: { verb: 'patch', options: {}, edits: [], changes } });

/** Whether DynamoDB removes the item before a purge would. An expiry that a call has just given is too close to tell. */
function expiresFirst({ model, stored, trial }) {
  const left = Number(stored[model.fields.ttl.stored]?.N) - Date.now() / 1000;
  if (Math.abs(left - LIFETIME_SECONDS) < 30) return trial.either('an expiry is just before the purge');
  return left < LIFETIME_SECONDS && left > -5 * 365 * 86_400;
}

export function mark(write) {
  const { model, row, stored } = write;
  if (!stored) return row;
  const { deleted, ttl } = model.fields;
  if (!deleted.purges || expiresFirst(write)) return patched(write, [setting(deleted, NOW)]);
  const item = patched(write, [setting(deleted, NOW), setting(ttl, timeFor(ttl, EXPIRY))]);
  return { ...item, [FORMER_EXPIRY]: stored[ttl.stored] ?? NULL };
}

export function restore(write) {
  const { model, row, stored, trial } = write;
  checkKeyVersion(write);
  if (!stored) trial.refuse(3, 'a missing item', 'missing');
  if (!isDeleted(model, stored)) return row;
  const { deleted, ttl } = model.fields;
  const former = stored[FORMER_EXPIRY];
  const item = patched(write, [setting(deleted, undefined)]);
  if (!former) return item;
  return defined({ ...item, [ttl.stored]: hasValue(former) ? former : undefined, [FORMER_EXPIRY]: undefined });
}
