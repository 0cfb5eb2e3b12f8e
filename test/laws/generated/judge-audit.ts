// `onWrite` adds exactly one row for each stored change, which shows the item before and after it.

import { defined, same, textOf } from './description';
import { load, valueOf } from './oracle-instance';
import { standingOf } from './oracle-keys';

function changeOf(model, rows) {
  const items = rows.map((row) => (standingOf(model, row) === 'visible' ? row : undefined));
  const { version, updated } = model.fields;
  const [was, is] = items.map(
    (item) => item && defined({ ...item, [version?.stored]: undefined, [updated?.stored]: undefined }),
  );
  if (same(was, is)) return [];
  const [before, after] = items.map((item) => textOf(item && valueOf(load(model, { M: item }))));
  return [`${before} to ${after}`];
}

export function judgeAudit(model, { way, actions }, { before, after, entries }) {
  // What an item of a newer release shows is not known.
  if (!model.audited || actions.some(({ sk }) => standingOf(model, before[sk]) === 'newer')) return undefined;
  const keys = ['import', 'backfill'].includes(way) ? [] : Object.keys({ ...before, ...after });
  const expected = keys.flatMap((sk) => changeOf(model, [before[sk], after[sk]])).sort();
  const actual = entries.map((entry) => `${entry.before.S} to ${entry.after.S}`).sort();
  if (same(expected, actual)) return undefined;
  const problem = expected.length === actual.length ? 'a wrong row of history' : 'a wrong count of history';
  return { law: 10, problem, expected, actual };
}
