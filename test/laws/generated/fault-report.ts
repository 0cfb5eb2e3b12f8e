import { LAWS } from './broken-law';
import { entriesOf, mapValues, textOf } from './description';

function describeNode({ type, fields, members, member, positions, stored, attributeName: _, ...options }, indent) {
  const shown = entriesOf(options).filter(([, value]) => value !== undefined);
  const words = shown.map(([name, value]) => (value === true ? name : `${name}=${textOf(value)}`));
  const children = entriesOf(fields ?? members ?? positions ?? (member ? { '[each]': member } : {}));
  const lines = children.map(([name, child]) => `\n${indent}${name}: ${describeNode(child, `${indent}  `)}`);
  return [type, ...(stored ? [`as ${stored}`] : []), ...words].join(' ') + lines.join('');
}

/** Without the nodes, which the class shows, and the origin, which the rows show. */
function abridged(value) {
  if (Array.isArray(value)) return value.map(abridged);
  if (typeof value !== 'object' || value === null) return value;
  const { node: _node, owner: _owner, origin: _origin, verb: _verb, mayBeSupplied: _supplied, ...rest } = value;
  return mapValues(rest, abridged);
}

export function describeFault({ law, seed, index, step, model, rows, call, problem, sk, path, expected, actual }) {
  const { rival, ...rest } = call;
  return [
    `Law ${law} (${LAWS[law]}): ${problem}${sk ? ` for ${sk}` : ''}${path?.length ? ` at ${path.join('.')}` : ''}`,
    `  expected ${textOf(expected)}`,
    `  actual   ${textOf(actual)}`,
    `  replay   LAWS_SEED=${seed} LAWS_FIRST=${index} LAWS_CLASSES=1 npx jest test/laws/generated (call ${step})`,
    `  class    ${describeNode(model, '    ')}`,
    ...Object.values(rows).map((row) => `  row      ${textOf(row)}`),
    `  call     ${textOf(abridged(rest))}`,
    ...(rival ? [`  rival    at the ${rival.at}, leaves ${textOf(rival.row)}`] : []),
  ].join('\n');
}

/** A count of the faults of each law, and the shortest example. */
export function describeSurvey(faults) {
  const sections = Object.keys(LAWS).map((law) => {
    const reports = faults.filter((fault) => fault.law === Number(law)).map(describeFault);
    const [example = ''] = reports.sort((one, other) => one.length - other.length);
    return `=== Law ${law} (${LAWS[law]}): ${reports.length} faults\n${example}`;
  });
  return sections.join('\n\n');
}
