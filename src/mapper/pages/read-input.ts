import { compact, ExpressionWriter } from '../../expressions/compiler';
import { allOf, ALWAYS, anyOf, negation, NEVER, pathsIn, testsIn, type Test } from '../../expressions/nodes';
import { outermost } from '../../expressions/projection';
import { refuse } from '../../marshaller/fault';
import type { Path, Step } from '../../marshaller/item';
import type { Context } from '../context';
import type { View } from '../reads/view';
import type { ReadClasses } from './classes';
import type { Judging } from './judging';
import type { Layout } from './layout';
import type { Read, ReadInput } from './read';
import { testText, type Selection } from './selection';

/** A read with all its arguments bound. */
export interface BoundRead extends ReadClasses {
  layout: Layout;
  selection: Selection | undefined;
  /** The caller's own. */
  filter: Test;
  judging: Judging | undefined;
  /** One for each class. */
  views: View[];
  /** A local index is to fetch from the table what it lacks. */
  widens: boolean;
}

/** Explains what DynamoDB would refuse. */
function checkPaths({ options }: Read, { models, label, layout, selection, filter, views }: BoundRead): void {
  const { keys, global, held, name } = layout;
  const refuseAttribute = (attribute: Step, problem: string) => {
    const field = models.flatMap(({ shape }) => shape.fields).find((each) => each.name === attribute);
    refuse(label, [field?.property ?? String(attribute)], problem);
  };
  // A local index fetches what it lacks for a projection, but not for a filter.
  const lacks = (attribute: Step) => !!held && !held.has(attribute as string);
  for (const [attribute = ''] of pathsIn(filter)) {
    if (selection && keys?.includes(attribute as string))
      refuseAttribute(
        attribute,
        `it is a key of ${name ? `index ${name}` : 'the table'}, which a query cannot filter on. Move it to the key condition.`,
      );
    if (lacks(attribute))
      refuseAttribute(
        attribute,
        `index ${name} does not hold it, so it cannot be filtered on. Add it to the index's projection.`,
      );
  }
  if (options.hydrate || !held || !global) return;
  for (const [attribute = ''] of views.flatMap(({ projected }) => projected ?? [])) {
    if (lacks(attribute)) refuseAttribute(attribute, `index ${name} does not hold it. Add hydrate: true.`);
  }
}

/** As much as DynamoDB can test of which rows are shown, and whether that is all of it. */
function visibilityFilter({ layout, selection, views }: BoundRead): { test: Test; isComplete: boolean } {
  const { keys, held, unverified } = layout;
  const isUsable = ([attribute]: Path) =>
    !(selection && keys?.includes(attribute as string)) && (held?.has(attribute as string) ?? true);
  const sendable = (test: Test | undefined) => (!unverified && pathsIn(test).every(isUsable) ? test : undefined);
  // What the key condition says already needs no filter.
  const said = new Set(selection ? testsIn(selection.test).map(testText) : []);
  const unsaid = (test: Test | undefined) =>
    test && said.size ? allOf(testsIn(test).filter((each) => !said.has(testText(each)))) : test;
  const entities = views.map(({ visibility }) => sendable(unsaid(visibility.ours)));
  const ours = entities.every(Boolean) ? anyOf(entities) : undefined;
  if (views.length > 1) return { test: allOf([ours]), isComplete: false };
  const { visibility } = views[0]!;
  const gone = sendable(visibility.gone);
  return {
    test: allOf([ours, gone && negation(gone)]),
    isComplete: visibility.scopes.every(({ test, isExact }) => isExact && (!test || !!sendable(unsaid(test)))),
  };
}

/** The paths that all the views need, or nothing if one needs everything. */
function pathsOf(views: View[]): Path[] | undefined {
  if (views.length === 1) return views[0]!.paths;
  if (views.some(({ paths }) => !paths)) return undefined;
  return outermost(views.flatMap(({ paths }) => paths!));
}

/** The request of a read, but for its limit and position. */
export function readInput(context: Context, read: Read, bound: BoundRead): ReadInput {
  const { options } = read;
  const { label, table, layout, selection, filter, judging, views, widens } = bound;
  checkPaths(read, bound);
  const visible = visibilityFilter(bound);
  const sent = allOf([judging ? anyOf([filter, judging.isSent ? judging.test : ALWAYS]) : filter, visible.test]);
  const onlyCounts = read.counts && visible.isComplete && !judging && !selection?.accepts[0] && filter !== NEVER;
  const paths = onlyCounts ? undefined : pathsOf(views);
  let Select: ReadInput['Select'];
  if (onlyCounts) Select = 'COUNT';
  else if (widens && !paths) Select = 'ALL_ATTRIBUTES';

  // An index that could not be described may be global after all.
  const prefersStrong =
    read.prefersStrong && !options.readConsistency && (!layout.unverified || layout.index?.type === 'local');
  const isStrong = prefersStrong || context.isStrong(options.readConsistency);
  const expressions = new ExpressionWriter(label);
  return compact({
    TableName: table,
    IndexName: layout.name,
    KeyConditionExpression: expressions.condition(selection?.test, 'key condition'),
    FilterExpression: expressions.condition(sent === NEVER ? undefined : sent, 'filter'),
    ProjectionExpression: expressions.projection(paths),
    ...expressions.placeholders,
    Select,
    ScanIndexForward: selection && options.scanIndexForward,
    ConsistentRead: (isStrong && !layout.global) || undefined,
    Segment: selection ? undefined : options.segment,
    TotalSegments: selection ? undefined : (read.segments ?? options.totalSegments),
    ReturnConsumedCapacity: 'TOTAL',
  } satisfies ReadInput);
}
