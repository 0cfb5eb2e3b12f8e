import { nodesOf, textOf } from './description';
import { isCopy } from './oracle-writes';

export const LAWS = {
  1: 'Snapshot',
  2: 'Saved as its changes',
  3: 'On a condition',
  4: 'Copies are whole',
  5: 'A built instance erases nothing unasked',
  6: 'A patch is a mutate with named changes',
  7: 'Hooks',
  8: 'Transforms and accessors are opaque',
  9: 'One order',
  10: 'Every path sends the same plan',
  11: 'overwrite: true',
  12: "A result is the caller's own",
  13: 'Stored whole, or refused',
  14: 'Understood, or refused',
  15: 'A read answers by what instances show',
  16: 'A secret leaves only where it is named',
  17: 'Every wait ends',
  19: 'A backfill only adds',
};

const APPLIED_TWICE = /h\(h\(|salt\d+\(salt|<</i;

/** The law that a fault breaks. Where the judge did not name one, it goes by the symptom, and then by the call. */
export function brokenLaw(model, { way, actions, filter }, { law, action = actions[0], path = [], reason, actual }) {
  if (law) return law;
  if (action?.options.overwrite && way !== 'import') return 11;
  if (filter || reason === 'condition') return 15;
  if (['changed', 'version', 'missing'].includes(reason)) return 3;
  if (action?.kind && isCopy(action)) return 4;

  const node = path.map((step) => nodesOf(model).find(({ stored }) => stored === step)).findLast(Boolean);
  if (node?.type === 'Date' || node?.role === 'ttl') return 13;
  if (node?.wrapped || node?.filled || ['digest', 'echo'].includes(node?.role)) return 7;
  if (node?.role === 'getter' || (!reason && APPLIED_TWICE.test(textOf(actual)))) return 8;
  if (node?.role === 'version' && ['batch', 'expression'].includes(way === 'batch' ? way : action?.kind))
    return way === 'batch' ? 10 : 6;
  if (path[0]?.startsWith('gsi1') || (node?.role && node.role !== 'key')) return 9;
  if (action?.edits) return 2;
  if (action?.changes) return 6;
  return action?.values ? 5 : 10;
}
