import { InvalidValueError } from '../../errors';
import { hydrateKey, hydrateWithoutHooks } from '../../lifecycle/hydrate';
import { NO_TABLE } from '../../lifecycle/snapshot';
import { andThen, type Eventually } from '../../lifecycle/waiting';
import { peek } from '../../marshaller/members';
import type { Properties } from '../../marshaller/item';
import type { Context } from '../context';
import type { WriteType, BatchWriteOptions } from '../options';
import { ofInstance, ofKey } from '../target';
import { Call } from '../writes/call';
import { deleteWrite } from '../writes/delete';
import { instanceFrom } from '../writes/instance-from';
import { putWrite } from '../writes/put';
import { instanceOfResult } from '../writes/results';
import { batchIterator, type BatchWriteIterator } from './batch-iterator';
import { BatchRun, type Job } from './engine';
import { writeEntry, writeJob, type WriteEntry } from './write-job';

/** `type` is unset where each input is a `[type, instance]` pair. With `ofClass`, each is the values of an instance. */
export function batchWrite<T>(
  context: Context,
  source: unknown,
  type: WriteType | undefined,
  options: BatchWriteOptions,
  ofClass?: unknown,
): BatchWriteIterator<T> {
  const { keepTimestamps, overwrite, hard } = options;
  const [ofPuts, ofDeletes] = [{ keepTimestamps, overwrite }, { overwrite, hard, returnValues: 'NONE' } as const];
  const shaped = (verb: WriteType, instance: unknown) => (type ? instance : [verb, instance]);

  function prepare(input: unknown): Eventually<WriteEntry> {
    const [verb, instance, extra] = type ? [type, input] : Array.isArray(input) ? input : [];
    if ((verb !== 'put' && verb !== 'delete') || extra !== undefined)
      throw new InvalidValueError(
        input,
        "Each entry of batchWrite is ['put', instance] or ['delete', instance], with no condition.",
      );
    const now = Date.now();
    const subject = ofClass ? instanceFrom(ofKey(context, ofClass, instance), now) : ofInstance(context, instance);
    const write =
      verb === 'put'
        ? putWrite(new Call(context, subject, {}, now), ofPuts, false)
        : deleteWrite(context, subject, ofDeletes, now);
    return writeEntry(context, write, now, options.abortSignal);
  }

  const job: Job<WriteEntry> = {
    ...writeJob(context, options),
    prepare,
    // With its generated key, so that sending it again cannot store it twice.
    report(input, entry) {
      const { item, after, target } = entry?.plan ?? {};
      const given = (type ? input : (input as unknown[])[1]) as Properties;
      if (!item || !after || !target?.model.keyFields.some((field) => peek(given, field) == null)) return input;
      return shaped('put', hydrateWithoutHooks(target.model, after, { table: NO_TABLE }));
    },
  };

  function resultOf({ plan, applied = plan && { plan }, target }: WriteEntry): unknown {
    if (!applied || applied.plan.kind === 'Delete' || applied.plan.removes)
      return shaped('delete', hydrateKey(target.model, { ...target.parts, ...target.key }));
    return andThen(instanceOfResult(context, applied), (instance) => shaped('put', instance));
  }

  return batchIterator(new BatchRun(source, job, options), resultOf, true);
}
