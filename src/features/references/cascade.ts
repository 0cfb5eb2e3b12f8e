import { ConditionFailedError } from '../../errors';
import { assignment } from '../../expressions/nodes';
import { decodeItem } from '../../lifecycle/hydrate';
import { Context } from '../../mapper/context';
import type { Feature } from '../../mapper/feature';
import { deleteAll } from '../../mapper/pages/bulk';
import type { Read } from '../../mapper/pages/read';
import { idOfTarget } from '../../mapper/target';
import { Visibility } from '../../mapper/visibility';
import { mustExist } from '../../mapper/writes/guards';
import type { Attempt, Plan, Target } from '../../mapper/writes/plan';
import { applyRepeatable } from '../../mapper/writes/single';
import { refuse } from '../../marshaller/fault';
import type { Model } from '../../schema/model';
import type { Field } from '../../schema/shape';
import { scopedTo, tenancyOf } from '../tenants/scoping';
import { childrenOf } from './children';
import { keyOfChildren } from './keys';

// An item goes first and its children after it, so that a write which needs the item can add none in between. But a repeat
// finds the children of a child only through that child. So such a child is closed to new ones, then emptied, then deleted.

/** Marks an item that a cascade is about to delete. `mustExist` takes it for missing. */
export const CLOSED = '_closed';

export const hasCascade = ({ shape }: Model): boolean => [...shape.children.values()].some(({ onDelete }) => onDelete);

/** The mark is no change of the item, so no feature sees it. */
async function close(context: Context, target: Target, signal: AbortSignal | undefined): Promise<void> {
  const { model, table } = target;
  const actions = [assignment([CLOSED], { BOOL: true })];
  const plan: Plan = {
    kind: 'Update',
    target,
    visibility: new Visibility(model, []),
    actions,
    guards: [mustExist(model)],
    returns: 'nothing',
  };
  try {
    await applyRepeatable(
      Context.like(context, { features: [] }),
      { model, locate: () => table, plan: () => plan },
      signal,
    );
  } catch (error) {
    if (!(error instanceof ConditionFailedError)) throw error;
  }
}

/** Deletes the children of an item, each by its own rules. `above` are the ids of the items that are being emptied. */
async function sweep(
  context: Context,
  { model, table, parts }: Target,
  abortSignal: AbortSignal | undefined,
  above: string[] = [],
): Promise<void> {
  const [instance] = decodeItem(model, parts, { table }, model.keyFields);
  async function empty(child: Target): Promise<void> {
    const id = idOfTarget(child);
    if (above.includes(id)) return;
    await close(context, child, abortSignal);
    await sweep(context, child, abortSignal, [...above, id]);
  }
  for (const relation of childrenOf(model).filter(({ onDelete }) => onDelete)) {
    const { type, indexName, model: child } = relation;
    const keyCondition = keyOfChildren({ shape: model.shape, instance, link: (_, name) => instance[name] }, relation);
    const read: Read = { operation: 'Query', types: type, keyCondition, options: { indexName } };
    await deleteAll(context, read, { abortSignal }, hasCascade(child) && !child.deleted ? empty : undefined);
  }
}

/** The mapper that sees all the children of an item, and no other tenant's. Nothing, if the item that would tell is gone. */
function contextFor(context: Context, plan: Plan, attempt: Attempt): Context | undefined {
  const { model, table, parts } = plan.target;
  const isOwn = ({ property }: Field) => model.scope.some((field) => field.property === property);
  const isShared = childrenOf(model).some((each) => each.onDelete && !each.model.scope.every(isOwn));
  if (tenancyOf(context) !== 'all') {
    if (isShared)
      refuse(model.label, [], 'its cascade reaches the items of every scope. Delete it through mapper.unscoped().');
    return context;
  }
  if (isShared || !model.scope.length) return context;
  const item = model.scope.every((field) => model.keyFields.includes(field)) ? parts : attempt.basis(plan).item;
  return item && scopedTo(context, model, decodeItem(model, item, { table }, model.scope)[0]);
}

export const cascades: Feature<Context> = {
  isUsedBy: hasCascade,
  setsOffWrites: true,

  write(plan, attempt, outer) {
    const { kind, target } = plan;
    if (kind !== 'Delete') return plan;
    const context = contextFor(outer, plan, attempt);
    if (!context) return plan;
    const removed = [...(context.removed ?? []), idOfTarget(target)];
    return { ...plan, sequel: (signal) => sweep(Context.like(context, { removed }), target, signal) };
  },
};
