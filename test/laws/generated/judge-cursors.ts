// Law 16: what the cursors of `page()` show, read as docs/formats.md describes them.

import { matchingKeys, visibleKeys } from './judge';
import { standingOf } from './oracle-keys';

const [PLAIN, HEADER_BYTES] = [1, 13];

export function judgeCursors(model, call, { before, result, error }) {
  if (call.way !== 'page' || error) return undefined;
  const cursors = result.flatMap(({ cursor, previousCursor }) => [cursor, previousCursor]).filter(Boolean);
  const plain = cursors.map((cursor) => Buffer.from(cursor, 'base64url')).filter(([kind]) => kind === PLAIN);
  const shown = plain.flatMap((bytes) =>
    JSON.parse(String(bytes.subarray(HEADER_BYTES))).flatMap(({ sk }) => sk?.S ?? []),
  );

  const found = matchingKeys(model, before, call);
  const theirs = Object.keys(before).filter((sk) => standingOf(model, before[sk]) === 'another tenant');
  const leftOut = [...visibleKeys(model, before), ...theirs].filter((sk) => !found.includes(sk));
  const sk = shown.find((each) => call.hasSecret || leftOut.includes(each));
  return sk && { law: 16, problem: 'a key in a cursor', sk, expected: call.hasSecret ? [] : found, actual: shown };
}
