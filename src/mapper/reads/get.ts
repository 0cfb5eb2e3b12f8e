import type { GetItemInput } from '@aws-sdk/client-dynamodb';
import { ItemNotFoundException } from '../../errors';
import { projectionInput } from '../../expressions/projection';
import { keyForErrors } from '../../keys/table-key';
import type { Item, Path, Properties } from '../../marshaller/item';
import type { Context } from '../context';
import type { GetOptions } from '../options';
import { locate, type Subject, type Target } from '../target';
import { describeAbsence } from './absence';
import { coalesced } from './coalesce';
import { View } from './view';

export function getRequest(
  context: Context,
  { model, table, key }: Target,
  options: GetOptions,
  paths?: Path[],
): GetItemInput {
  const input: GetItemInput = { TableName: table, Key: key, ...projectionInput(model.label, paths) };
  if (context.isStrong(options.readConsistency)) input.ConsistentRead = true;
  return context.connection.finish(input, options.request);
}

export async function sendGet(
  { connection }: Context,
  { model, table }: Target,
  input: GetItemInput,
  signal?: AbortSignal,
): Promise<Item | undefined> {
  const turn = input.ConsistentRead ? undefined : connection.clients.nextTurn();
  return (await connection.send('GetItem', input, { table, label: model.label, signal, turn })).Item;
}

/** The item as it is now, whoever's it is. */
export async function readCurrent(context: Context, target: Target, signal?: AbortSignal): Promise<Item | undefined> {
  return sendGet(context, target, getRequest(context, target, { readConsistency: 'strong' }), signal);
}

/** Sends a caller's get, or with `coalesceGets` joins it to the others of this tick. */
export function fetchOne(
  context: Context,
  target: Target,
  input: GetItemInput,
  options: GetOptions,
): Promise<Item | undefined> {
  const alone = () => sendGet(context, target, input, options.abortSignal);
  const joins = context.config.coalesceGets && !options.projection && !options.request && !options.abortSignal;
  return joins ? coalesced(context, target, !!input.ConsistentRead, alone) : alone();
}

export async function getItem(
  context: Context,
  subject: Subject,
  options: GetOptions,
  mode: 'get' | 'find' | 'exists',
): Promise<Properties | boolean | undefined> {
  const target = await locate(context, subject, options.abortSignal);
  const view = new View(context, subject.model, mode === 'exists' ? { ...options, projection: [] } : options);
  const input = getRequest(context, target, options, view.paths);
  const item = await fetchOne(context, target, input, options);
  if (mode === 'exists') return !!item && view.shows(item);
  const instance = view.found(item, target.table);
  if (!instance && mode === 'get') {
    const advice = item && !view.visibility.isSecret(item) ? '' : ' Use find where it may be missing.';
    throw new ItemNotFoundException(
      { ...input, Key: keyForErrors(target.model, input.Key ?? target.key) },
      describeAbsence(target, item, view.visibility) + advice,
    );
  }
  return instance;
}
