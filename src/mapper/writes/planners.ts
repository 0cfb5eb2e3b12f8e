import { modelOfClass } from '../../schema/model';
import type { DeleteOptions, PatchOptions, PutOptions, UpdateOptions, WriteOptions } from '../options';
import { captured, ofInstance, ofItem, ofKey, subjectAndOptions, type Subject } from '../target';
import { instancePlanner, patchPlanner } from '../updates/calls';
import { checkPlanner, deletePlanner } from './delete';
import { withLastSeen } from './last-seen';
import { instanceFrom, putPlanner } from './put';
import type { Planner } from './write';

/** One write, with its arguments read. */
export type Planned = [Planner, WriteOptions];

type FromArguments = (first: unknown, second?: unknown, third?: unknown, fourth?: unknown) => Planned;

/** A put reads its instance when it is planned. In a transaction that comes later, so there it is given a copy. */
function writesWith(capture: (subject: Subject) => Subject) {
  return {
    create(first, second, third) {
      const [subject, options] = subjectAndOptions<PutOptions>(first, second, third);
      return [putPlanner(capture(subject.isInstance ? subject : instanceFrom(subject)), 'create', options), options];
    },
    put(first, second, third) {
      const isClass = typeof first === 'function';
      const options = ((isClass ? third : second) ?? {}) as PutOptions;
      const subject = isClass ? instanceFrom({ model: modelOfClass(first), source: second as object }) : ofItem(first);
      return [withLastSeen(subject, putPlanner(capture(subject), 'put', options)), options];
    },
    update(instance, given = {}) {
      const options = given as UpdateOptions;
      const subject = ofInstance(instance);
      return [withLastSeen(subject, instancePlanner(subject, options)), options];
    },
    patch(type, key, changes, given = {}) {
      const options = given as PatchOptions;
      return [patchPlanner(ofKey(type, key), changes, options), options];
    },
    delete(first, second, third) {
      const [subject, options] = subjectAndOptions<DeleteOptions>(first, second, third);
      return [deletePlanner(subject, options), options];
    },
  } satisfies Record<string, FromArguments>;
}

/** Reads the arguments of each write, for the mapper and its dry runs. */
export const planners = writesWith((subject) => subject);

/** Reads the arguments of each action of a transaction. */
export const actionPlanners = {
  ...writesWith((subject) => captured(subject)),
  check(first, second, third, fourth) {
    const [subject, given] = subjectAndOptions<{ condition?: unknown }>(first, second, third);
    // It takes options like the other actions, or the condition alone.
    const isOptions =
      Object.keys(given).join() === 'condition' &&
      typeof given.condition === 'object' &&
      !subject.model.shape.byProperty.has('condition');
    const options = ((subject.isInstance ? third : fourth) ?? {}) as WriteOptions;
    const conditions = [isOptions ? given.condition : given, options.condition ?? {}];
    return [checkPlanner(subject, { type: 'And', conditions }), options];
  },
} satisfies Record<string, FromArguments>;
