import type { WriteRequest } from '@aws-sdk/client-dynamodb';
import { InvalidValueError } from '../../errors';
import { getEntry, setEntry, toWire } from '../../marshaller/item';
import { load, readValues, transformed } from '../../marshaller/items';
import { itemId } from '../../marshaller/keys';
import { run, type Steps } from '../../marshaller/steps';
import type { Model } from '../../schema/model';
import type { Context } from '../context';
import type { BatchOptions, WriteType } from '../options';
import { ofInstance, sendingFor } from '../target';
import { planDelete } from '../writes/delete';
import { applyWrite } from '../writes/execute';
import { planPut } from '../writes/put';
import { Planning, type Write } from '../writes/write';
import { batchIterator, type BatchWriteIterator } from './batch-iterator';
import { BatchRun, type Entry, type Job } from './engine';

interface WriteEntry extends Entry {
  write: Write;
}

// JSON takes at most this many times an item's size, so only large items need to be measured.
const WIRE_FACTOR = 16;
const MEASURE_FROM = 40_000;

const advice = () => 'Batch writes are safe to send again.';

/** `type` is unset where each input is a `[type, instance]` pair. */
export function batchWrite<T>(
  context: Context,
  source: unknown,
  type: WriteType | undefined,
  options: BatchOptions,
): BatchWriteIterator<T> {
  const { connection } = context;
  const shaped = (write: Write, instance: unknown) => (type ? instance : [write.item ? 'put' : 'delete', instance]);

  function* prepare(input: unknown): Steps<WriteEntry> {
    for (const option of ['condition', 'expectedVersion', 'exactlyOnce']) {
      if ((options as Record<string, unknown>)[option] !== undefined) {
        throw new InvalidValueError(
          options,
          `A batch cannot take ${option}: DynamoDB's batch writes are unconditional. Use single writes or a transaction.`,
        );
      }
    }
    const [verb, instance, extra] = type ? [type, input] : Array.isArray(input) ? input : [];
    if ((verb !== 'put' && verb !== 'delete') || extra !== undefined) {
      throw new InvalidValueError(
        input,
        "Each entry of batchWrite is ['put', instance] or ['delete', instance], with no condition.",
      );
    }
    const planning = new Planning(context, options.abortSignal);
    const subject = ofInstance(instance);
    const write = yield* verb === 'put'
      ? planPut(planning, subject, 'batch', {})
      : planDelete(planning, subject, { skipVersionCheck: true });
    const { model, table, key } = write.target;
    const { item, bytes = 3072 } = write;
    return {
      write,
      id: itemId(table, model, key),
      // Only a write of its own can hold a readOnly attribute to its stored value.
      group: write.guards.some(({ readOnly }) => readOnly) ? undefined : connection.clients.main(table),
      bytes: 64 + (bytes < MEASURE_FROM ? bytes * WIRE_FACTOR : Buffer.byteLength(JSON.stringify(toWire(item!)))),
    };
  }

  const job: Job<WriteEntry> = {
    size: 25,
    exclusive: true,
    ordered: true,
    prepare: (input) => run(prepare(input)),
    // With its generated key, so that sending it again cannot store it twice.
    report(input, entry) {
      if (!entry?.write.item) return input;
      const { write } = entry;
      const { model } = write.target;
      const given = (type ? input : (input as unknown[])[1]) as Record<string, unknown>;
      const generated = model.keyFields.some(({ property }) => getEntry(given, property) == null);
      return generated ? shaped(write, transformed(model, readValues(model, write.item!), write.item!)) : input;
    },
    async send(entries, signal) {
      if (entries[0]!.group === undefined) {
        await applyWrite(context, () => entries[0]!.write, { abortSignal: signal });
        return [];
      }
      const RequestItems: Record<string, WriteRequest[]> = {};
      const models = new Map<string, Model>();
      for (const {
        write: { target, item },
      } of entries) {
        if (!models.has(target.table)) setEntry(RequestItems, target.table, []);
        models.set(target.table, target.model);
        RequestItems[target.table]!.push(
          item ? { PutRequest: { Item: item } } : { DeleteRequest: { Key: target.key } },
        );
      }
      const sending = {
        ...sendingFor(entries.map(({ write }) => write.target)),
        signal,
        write: { once: false, advice },
      };
      const { UnprocessedItems = {} } = await connection.send(
        'BatchWriteItem',
        connection.finish({ RequestItems }, options.request as never),
        sending,
      );
      const left = Object.entries(UnprocessedItems).flatMap(([table, requests]) =>
        requests.map(
          ({ PutRequest, DeleteRequest }) =>
            models.has(table) && itemId(table, models.get(table)!, (PutRequest?.Item ?? DeleteRequest?.Key)!),
        ),
      );
      const unprocessed = entries.filter(({ id }) => left.includes(id));
      // If `request` changed tables or keys, there is no telling which entries were meant.
      return unprocessed.length < left.length ? entries : unprocessed;
    },
  };

  const resultOf = ({ write }: WriteEntry) => {
    const { target, item } = write;
    const instance = item
      ? load(target.model, item, target.table)
      : transformed(target.model, readValues(target.model, target.parts), target.parts);
    return instance instanceof Promise ? instance.then((loaded) => shaped(write, loaded)) : shaped(write, instance);
  };
  return batchIterator(new BatchRun(source, job, options), resultOf, true);
}
