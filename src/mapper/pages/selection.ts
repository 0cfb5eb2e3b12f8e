import { InvalidValueError } from '../../errors';
import { identity } from '../../marshaller/compare';
import { holds } from '../../expressions/evaluate';
import { boundsOf, spanOf, within, type Bounds } from '../../expressions/key-bounds';
import { bindKeyCondition, type KeyTests } from '../../expressions/key-condition';
import { allOf, ALWAYS, at, call, constant, type Operand, type Test } from '../../expressions/nodes';
import { refuse } from '../../marshaller/fault';
import type { Item } from '../../marshaller/item';
import type { Model } from '../../schema/model';
import type { Index } from '../../schema/resolve-keys';
import { inOwnNames } from './partition-names';

/** The key condition to send, and for each class what its rows must meet besides. */
export interface Selection {
  test: Test;
  /** Where `test` spans several classes: that span, and all the keys that a position may have. */
  span?: { name: string; bounds: Bounds; around: Test };
  each: KeyTests[];
  accepts: (((item: Item) => boolean) | undefined)[];
}

/** Text that is equal for equal tests, whatever the order of their parts. Cursors depend on it. */
export function testText(node: Test | Operand): string {
  if (node.kind === 'path') return JSON.stringify(node.path);
  if (node.kind === 'value') return identity(node.value);
  if (node.kind === 'NOT') return `NOT(${testText(node.test)})`;
  if ('tests' in node) return `${node.kind}(${node.tests.map(testText).sort().join()})`;
  return `${node.kind === 'call' ? node.name : node.operator}(${node.operands.map(testText).join()})`;
}

const same = (a: Test, b: Test) => a === b || testText(a) === testText(b);

/** The texts that every key in a range starts with. */
function prefixesOf(range: Test): string[] {
  const bounded = range.kind === 'call' || (range.kind === 'compare' && ['=', 'BETWEEN'].includes(range.operator));
  return bounded
    ? range.operands.flatMap((operand) => (operand.kind === 'value' ? [operand.value.S ?? ''] : []))
    : [''];
}

function commonPrefix([first = '', ...others]: string[]): string {
  let prefix = '';
  for (const character of first) {
    if (!others.every((text) => text.startsWith(prefix + character))) break;
    prefix += character;
  }
  return prefix;
}

function bindEach(models: Model[], indexes: (Index | undefined)[], given: unknown): KeyTests[] {
  try {
    return models.map((model, position) => bindKeyCondition(model, indexes[position], given));
  } catch (error) {
    const renamed = error instanceof InvalidValueError && inOwnNames(indexes, given);
    if (!renamed) throw error;
    return models.map((model, position) => bindKeyCondition(model, indexes[position], renamed[position]));
  }
}

/** One key condition that covers the rows of all the classes. */
export function select(models: Model[], indexes: (Index | undefined)[], given: unknown): Selection {
  const each = bindEach(models, indexes, given);
  const { hash, range } = each[0]!;
  const apart = each.findIndex((tests) => !same(tests.hash, hash));
  if (apart > 0)
    refuse(
      `${models[0]!.label} and ${models[apart]!.label}`,
      [],
      'they are in different partitions for this key, so one query cannot read both.',
    );
  if (each.every((tests) => same(tests.range, range))) {
    return { test: allOf([hash, range]), each, accepts: each.map(({ accept }) => accept) };
  }
  const [key, ...more] = indexes[0]?.range ?? [];
  const accepts = each.map((tests) => (item: Item) => holds(tests.range, item) && (tests.accept?.(item) ?? true));
  if (!key || more.length) return { test: hash, each, accepts };
  const { name } = key;
  const prefix = commonPrefix(each.flatMap((tests) => prefixesOf(tests.range)));
  const shared = prefix ? call('begins_with', at([name]), constant({ S: prefix })) : ALWAYS;
  const around = allOf([hash, shared]);
  if (each.some((tests) => same(tests.range, shared))) return { test: around, each, accepts };
  const bounds = spanOf(each.map((tests) => boundsOf(tests.range)));
  return { test: allOf([hash, within(name, bounds)]), span: { name, bounds, around }, each, accepts };
}
