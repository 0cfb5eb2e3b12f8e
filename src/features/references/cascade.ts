import { ConditionFailedError } from '../../errors';
import { assignment } from '../../expressions/nodes';
import { decodeItem } from '../../lifecycle/hydrate';
import { Context } from '../../mapper/context';
import type { Feature } from '../../mapper/feature';
import { deleteAll } from '../../mapper/pages/bulk';
import type { Read } from '../../mapper/pages/read';
import { Visibility } from '../../mapper/visibility';
import { idOfTarget } from '../../mapper/writes/added-checks';
import { mustExist } from '../../mapper/writes/guards';
import type { Plan, Target } from '../../mapper/writes/plan';
import { applyRepeatable } from '../../mapper/writes/single';
import type { Model } from '../../schema/model';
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

/** Deletes the children of an item, each by its own rules. */
async function sweep(
  context: Context,
  { model, table, parts }: Target,
  abortSignal: AbortSignal | undefined,
): Promise<void> {
  const [instance] = decodeItem(model, parts, { table }, model.keyFields);
  async function empty(child: Target): Promise<void> {
    await close(context, child, abortSignal);
    await sweep(context, child, abortSignal);
  }
  for (const relation of childrenOf(model).filter(({ onDelete }) => onDelete)) {
    const { type, indexName, model: child } = relation;
    const keyCondition = keyOfChildren({ shape: model.shape, instance, link: (_, name) => instance[name] }, relation);
    const read: Read = { operation: 'Query', types: type, keyCondition, options: { indexName } };
    await deleteAll(context, read, { abortSignal }, hasCascade(child) && !child.deleted ? empty : undefined);
  }
}

export const cascades: Feature<Context> = {
  isUsedBy: hasCascade,
  setsOffWrites: true,

  write(plan, _, context) {
    const { kind, target } = plan;
    if (kind !== 'Delete') return plan;
    const removed = [...(context.removed ?? []), idOfTarget(target)];
    return { ...plan, sequel: (signal) => sweep(Context.like(context, { removed }), target, signal) };
  },
};
