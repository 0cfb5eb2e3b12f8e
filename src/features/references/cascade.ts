import { decodeItem } from '../../lifecycle/hydrate';
import { Context } from '../../mapper/context';
import type { Feature } from '../../mapper/feature';
import { deleteAll } from '../../mapper/pages/bulk';
import { idOfTarget } from '../../mapper/writes/added-checks';
import type { Target } from '../../mapper/writes/plan';
import { childrenOf } from './children';
import { keyOfChildren } from './keys';

/** Deletes the children of an item, each by its own rules. */
async function sweep(
  context: Context,
  { model, table, parts }: Target,
  abortSignal: AbortSignal | undefined,
): Promise<void> {
  const [instance] = decodeItem(model, parts, { table }, model.keyFields);
  for (const relation of childrenOf(model).filter(({ onDelete }) => onDelete)) {
    const { type, indexName } = relation;
    const keyCondition = keyOfChildren({ shape: model.shape, instance, link: (_, name) => instance[name] }, relation);
    await deleteAll(
      context,
      { operation: 'Query', types: type, keyCondition, options: { indexName } },
      { abortSignal },
    );
  }
}

/** An item goes first and its children after it, so that none can be added in between by a write that needs the item. */
export const cascades: Feature<Context> = {
  isUsedBy: ({ shape }) => [...shape.children.values()].some(({ onDelete }) => onDelete),
  setsOffWrites: true,

  write(plan, _, context) {
    const { kind, target } = plan;
    if (kind !== 'Delete') return plan;
    const { removed = [], sweepSignal } = context;
    const id = idOfTarget(target);
    const within = (ids: string[], signal: AbortSignal | undefined) =>
      Context.like(context, { removed: ids, sweepSignal: signal });
    const planned = {
      ...plan,
      sequel: (signal?: AbortSignal) => sweep(within([...removed, id], signal), target, signal),
    };
    // A repeat finds a child's own children only through that child, so those go before it too.
    return removed.length ? sweep(context, target, sweepSignal).then(() => planned) : planned;
  },
};
