import { InvalidValueError } from '../../errors';
import { load, loadKey, loadWithOrigin } from '../../lifecycle/load';
import { deletePlanner } from '../writes/delete';

import { run } from '../../lifecycle/steps';
import { getEntry } from '../../marshaller/item';
import type { Context } from '../context';
import type { BatchPutOptions, WriteType } from '../options';
import { ofInstance, ofItem } from '../target';
import { withLastSeen } from '../writes/last-seen';
import { planPut } from '../writes/put';
import { Planning, type Planner, type Write } from '../writes/write';
import { batchIterator, type BatchWriteIterator } from './batch-iterator';
import { BatchRun, type Job } from './engine';
import { writeEntry, writeJob, type WriteEntry } from './write-job';

/** `type` is unset where each input is a `[type, instance]` pair. */
export function batchWrite<T>(
  context: Context,
  source: unknown,
  type: WriteType | undefined,
  options: BatchPutOptions,
): BatchWriteIterator<T> {
  const shaped = (write: Write, instance: unknown) => (type ? instance : [write.item ? 'put' : 'delete', instance]);

  const stamps = { keepTimestamps: options.keepTimestamps };

  function prepare(input: unknown): WriteEntry | Promise<WriteEntry> {
    const [verb, instance, extra] = type ? [type, input] : Array.isArray(input) ? input : [];
    if ((verb !== 'put' && verb !== 'delete') || extra !== undefined) {
      throw new InvalidValueError(
        input,
        "Each entry of batchWrite is ['put', instance] or ['delete', instance], with no condition.",
      );
    }
    const planning = new Planning(context, options.abortSignal);
    const subject = verb === 'put' ? ofItem(instance) : ofInstance(instance);
    const planner: Planner =
      verb === 'put' ? (each) => planPut(each, subject, stamps) : deletePlanner(subject, { skipVersionCheck: true });
    const write = run(withLastSeen(subject, planner)(planning));
    return write instanceof Promise
      ? write.then((planned) => writeEntry(context, planned, input))
      : writeEntry(context, write, input);
  }

  const job: Job<WriteEntry> = {
    ...writeJob(context, options),
    prepare,
    // With its generated key, so that sending it again cannot store it twice.
    report(input, entry) {
      if (!entry?.write.item) return input;
      const { write } = entry;
      const { model } = write.target;
      const given = (type ? input : (input as unknown[])[1]) as Record<string, unknown>;
      const generated = model.keyFields.some(({ property }) => getEntry(given, property) == null);
      return generated ? shaped(write, run(loadWithOrigin(model, write.item!, { skipsHooks: true }))) : input;
    },
  };

  const resultOf = (entry: WriteEntry) => {
    const { write } = entry;
    const { target, item } = write;
    const instance = item
      ? load(target.model, item, target.table)
      : loadKey(target.model, { ...target.parts, ...target.key });
    return instance instanceof Promise ? instance.then((loaded) => shaped(write, loaded)) : shaped(write, instance);
  };
  return batchIterator(new BatchRun(source, job, options), resultOf, true);
}
