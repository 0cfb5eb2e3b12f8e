import { checkArgument } from '../../errors';
import type { Context } from '../context';
import type { ReadOptions } from '../options';
import { addressOf, ofInstance, ofKey, resolveTable, sendingFor, type Target } from '../target';
import { checkTransaction, retryCancelled } from '../writes/transaction-limits';
import { View } from './view';

export async function transactGet(
  context: Context,
  items: readonly unknown[],
  options: ReadOptions,
): Promise<unknown[]> {
  checkArgument(Array.isArray(items), items, 'transactGet takes an array');
  const addresses = items.map((item) =>
    addressOf(Array.isArray(item) ? ofKey(context, item[0], item[1]) : ofInstance(context, item)),
  );
  const targets: Target[] = [];
  for (const address of addresses) targets.push(await resolveTable(context, address, options.abortSignal));
  if (!targets.length) return [];
  checkTransaction(context, targets);
  const views = targets.map(({ model }) => new View(context, model, options));
  const { connection } = context;
  const signal = options.abortSignal;
  const input = connection.finish(
    { TransactItems: targets.map(({ table, key }) => ({ Get: { TableName: table, Key: key } })) },
    options.request,
  );
  const { Responses = [] } = await retryCancelled(
    () => connection.send('TransactGetItems', input, { ...sendingFor(targets), signal }),
    signal,
  );
  return Promise.all(targets.map(({ table }, index) => views[index]!.found(Responses[index]?.Item, table)));
}
