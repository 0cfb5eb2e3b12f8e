// A backfill moves every encrypted value to the current key. A write leaves the ciphertext of what it does not change.

import { isSavedByHook, namesWhere, nodesOf, same } from './description';
import { visibleKeys } from './judge';
import { CURRENT_KEY, keyIdOf } from './oracle-cipher';
import { isOutdated } from './oracle-history';
import { standingOf } from './oracle-keys';
import { isCopy } from './oracle-writes';

function mayWrite(model, action, name) {
  const field = model.fields[name];
  if (action.values || (action.kind && isCopy(action)) || nodesOf(field).some(isSavedByHook)) return true;
  const isNamed = ({ path: [first] }) => first === name || field.from?.includes(first);
  return (action.upsert && !!field.from) || [...(action.changes ?? []), ...(action.edits ?? [])].some(isNamed);
}

export function judgeCiphertext(model, { way, actions, changes }, { before, after, sealedBefore, sealed, error }) {
  for (const sk of visibleKeys(model, after)) {
    const action = actions.find((each) => each.sk === sk) ?? { changes };
    for (const name of namesWhere(model, (field) => field.encrypted && sealed[sk][field.stored])) {
      const { stored } = model.fields[name];
      const [was, is] = [sealedBefore[sk]?.[stored], sealed[sk][stored]];
      const fault = { problem: 'wrong ciphertext', sk, path: [stored], actual: is };
      const isKept = same(was, is);
      if ((way === 'backfill' ? !error : !isKept) && keyIdOf(is) !== CURRENT_KEY && !(action.kind && isCopy(action)))
        return { ...fault, law: 9, expected: 'the current key' };

      const isCurrent = standingOf(model, before[sk]) === 'visible' && !isOutdated(model, sealedBefore[sk]);
      const mustStay = way !== 'backfill' && isCurrent && !mayWrite(model, action, name);
      if (mustStay && !isKept && same(before[sk][stored], after[sk][stored]))
        return { ...fault, law: 2, expected: was };
    }
  }
  return undefined;
}
