import type { DeleteOptions, PatchOptions, PutOptions, UpdateOptions, WriteOptions } from '../options';
import { ofInstance, ofKey, subjectAndOptions } from '../target';
import { planCheck, planDelete } from './delete';
import { planPut } from './put';
import { planInstanceUpdate, planPatch } from './updates';
import type { Planner } from './write';

type FromArguments = (first: unknown, second?: unknown, third?: unknown, fourth?: unknown) => [Planner, WriteOptions];

/** Reads the arguments of each write, for the mapper, its transactions and its dry runs alike. */
export const planners = {
  create(first, second, third) {
    const [subject, options] = subjectAndOptions<PutOptions>(first, second, third);
    return [(planning) => planPut(planning, subject, 'create', options), options];
  },
  put(instance, given = {}) {
    const [subject, options] = [ofInstance(instance), given as PutOptions];
    return [(planning) => planPut(planning, subject, 'put', options), options];
  },
  update(instance, given = {}) {
    const [subject, options] = [ofInstance(instance), given as UpdateOptions];
    return [(planning) => planInstanceUpdate(planning, subject, options), options];
  },
  patch(type, key, changes, given = {}) {
    const [subject, options] = [ofKey(type, key), given as PatchOptions];
    return [(planning) => planPatch(planning, subject, changes, options), options];
  },
  delete(first, second, third) {
    const [subject, options] = subjectAndOptions<DeleteOptions>(first, second, third);
    return [(planning) => planDelete(planning, subject, options), options];
  },
  check(first, second, third) {
    const [subject, given] = subjectAndOptions<{ condition?: unknown }>(first, second, third);
    // It takes options like the other actions, or the condition alone.
    const isOptions =
      Object.keys(given).join() === 'condition' &&
      typeof given.condition === 'object' &&
      !subject.model.shape.byProperty.has('condition');
    return [(planning) => planCheck(planning, subject, isOptions ? given.condition : given), {} as WriteOptions];
  },
} satisfies Record<string, FromArguments>;
