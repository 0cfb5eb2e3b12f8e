import { orElse, type Action } from '../../expressions/nodes';
import { indexedParts } from '../../keys/index-keys';
import type { Feature } from '../../mapper/feature';
import { getEntry } from '../../marshaller/item';

/** An item that holds a property only inside its key gets it with its vector, or the index would leave it out. */
export const vectors: Feature = {
  isUsedBy: (model) => model.vectorIndexes.size > 0 && indexedParts(model).length > 0,

  write(plan) {
    const { model, parts } = plan.target;
    const writes = (name: string) => plan.actions.some(({ verb, path }) => verb === 'SET' && path[0] === name);
    if (![...model.vectorIndexes.values()].some(({ vector }) => writes(vector.name))) return plan;
    const added = indexedParts(model).flatMap(({ name }): Action[] => {
      const value = getEntry(parts, name);
      return value && !writes(name) ? [{ verb: 'SET', path: [name], operand: orElse([name], value) }] : [];
    });
    return { ...plan, actions: [...plan.actions, ...added] };
  },
};
