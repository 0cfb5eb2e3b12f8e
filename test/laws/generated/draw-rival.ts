// Another writer. It acts `at` one moment: between the caller's read and its call, before the call's first or second
// write, or right after the write that succeeds.

import { namesWhere } from './description';
import { drawAssignment } from './draw-edits';
import { drawPlace, isMapped } from './draw-place';
import { deletedRow, ownRow, theirRow, writtenLongAgo } from './draw-row';
import { encode } from './oracle-attributes';
import { edit } from './oracle-edits';
import { asANewerReleaseLeavesIt } from './oracle-history';
import { load, open } from './oracle-instance';
import { derive, keyOf, sharesKeys, standingOf } from './oracle-keys';
import { UNJUDGED } from './oracle-outcomes';
import { storeItem } from './oracle-store';

export function drawRival(random, model, way, action, row) {
  const { sk, kind, verb, origin, source } = action;
  const isVisible = standingOf(model, row) === 'visible';
  const rival = (at, left) => ({ at, sk, row: left });
  if (kind === 'patch handed' || source === 'narrow index') return undefined;
  if (kind === 'create copy' && row === origin && random.chance(0.9)) return rival('call', undefined);
  if (['put', 'delete', 'update', 'patch'].includes(kind) && !origin && isVisible && random.chance(0.05))
    return rival('call', asANewerReleaseLeavesIt(model, row));
  if (!random.chance(origin || verb === 'mutate' ? 0.55 : 0.3)) return undefined;

  const at = random.weighted({
    call: origin ? 10 : 0,
    ...(way !== 'batch' && { 'first write': 8, 'second write': 1 }),
    result: { alone: 1, exactlyOnce: 8 }[way] ?? 0,
  });
  if (!at || standingOf(model, row) === 'another entity') return undefined;
  if (sharesKeys(model) && sk === keyOf(model, action.part).sk.S && random.chance(0.35))
    return rival(at, theirRow(random, model, action.part));
  if (isVisible && model.fields.deleted && random.chance(0.3)) return rival(at, deletedRow(random, model, row));
  if (!isVisible) return rival(at, ownRow(random, model, action.part));
  return rival(at, random.chance(0.1) ? undefined : drawChangedRow(random, model, action, row));
}

/** Often the rival changes what the caller does, a neighbour of it, or an input of what the caller's write derives. */
function drawChangedRow(random, model, { edits = [], changes = [] }, row) {
  const { version, updated, computed } = model.fields;
  const [names, usable] = [namesWhere(model, (field) => !field.role), (name) => names.includes(name)];
  const contested = [...edits, ...changes].map(({ from, path }) => from ?? path[0]).filter(usable);
  const inputs = [...(computed?.from ?? []), ...(model.index?.parts ?? []), model.index?.when, model.vetoedBy];
  const choices = random.pick([contested, contested, inputs.filter(usable), names, names]);

  const was = load(model, { M: row }, false);
  const root = open(was);
  for (const name of random.some(choices.length ? choices : names, random.pick([0, 1, 1, 1, 1, 2])))
    edit(root, drawAssignment(random, drawPlace(random, model, name, row, isMapped)));
  const item = writtenLongAgo(storeItem(root, was, UNJUDGED).item);

  if (random.chance(0.3)) item.theirs = { S: 'unmapped' };
  if (updated && random.chance(0.4)) item[updated.stored] = encode(updated, Date.UTC(2021, 0, 1));
  // A restore, or another program, raises no version.
  if (version && random.chance(0.5)) item[version.stored] = encode(version, Number(row[version.stored]?.N ?? -1) + 1);
  return derive(model, item, () => true, UNJUDGED);
}
