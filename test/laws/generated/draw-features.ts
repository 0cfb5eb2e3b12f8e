// The features that keep several items together. They have their own stream of choices, and go with any class.

import { namesWhere } from './description';

export function addFeatures(random, model) {
  addScope(random, model);
  addSoftDelete(random, model);
  if (random.chance(0.25)) model.audited = true;
  addUnversioned(random, model);
}

/** `model.scope` names the property: the hash key's part, or one outside the key. */
function addScope({ chance }, model) {
  if (!chance(0.3)) return;
  model.scope = chance(model.keyCasing ? 0.7 : 0.35) ? 'group' : 'tenant';
  if (model.scope === 'tenant')
    model.fields.tenant = { type: 'String', role: 'scope', attributeName: 'whose', stored: 'whose' };
  model.fields[model.scope] = { ...model.fields[model.scope], isScope: true };
}

function addSoftDelete({ chance, pick }, model) {
  if (!chance(model.unique || model.fields.ttl ? 0.45 : 0.2)) return;
  const format = pick([undefined, 'seconds', 'millis', 'iso']);
  const purges = !!model.fields.ttl && chance(0.65);
  model.fields.deleted = { type: 'Date', role: 'deleted', attributeName: 'gone', stored: 'gone', format, purges };
}

function addUnversioned({ chance, some }, model) {
  if (!model.fields.version || !chance(0.4)) return;
  for (const name of some(
    namesWhere(model, ({ role }) => !role),
    3,
  ))
    model.fields[name].unversioned = true;
}
