// Nothing of another tenant's item is in a result, an error or a cursor, and no write touches its row.

import { inspect } from 'node:util';
import { same } from './description';
import { RIVAL, standingOf } from './oracle-keys';

export function judgeTenants(model, { way }, { before, sealedBefore, sealed, result, error }) {
  if (!model.scope) return undefined;
  const theirs = Object.keys(before).filter((sk) => standingOf(model, before[sk]) === 'another tenant');
  const sk = theirs.find((each) => !same(sealedBefore[each], sealed[each]));
  if (sk)
    return { law: 11, problem: "a write to another tenant's item", sk, expected: sealedBefore[sk], actual: sealed[sk] };

  const pages = way === 'page' && !error ? result : [];
  const cursors = pages.flatMap(({ cursor, previousCursor }) => [cursor, previousCursor]).filter(Boolean);
  const shown = [error, result, cursors.map((cursor) => String(Buffer.from(cursor, 'base64url')))];
  const actual = inspect(shown, { depth: null, maxStringLength: null, maxArrayLength: null, showHidden: true });
  if (!actual.toLowerCase().includes(RIVAL.toLowerCase())) return undefined;
  return {
    law: 16,
    problem: `another tenant's item in ${error ? 'an error' : 'a result'}`,
    expected: `no ${RIVAL}`,
    actual,
  };
}
