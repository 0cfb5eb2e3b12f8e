import { applyActions } from '../../expressions/evaluate';
import { located } from '../../marshaller/fault';
import type { Item } from '../../marshaller/item';
import type { Plan } from './plan';

/** The item that a plan leaves, if it is applied to this one. */
export function itemAfter(
  { kind, target, item, after, actions, creates }: Plan,
  before: Item | undefined,
): Item | undefined {
  if (kind === 'Delete') return undefined;
  if (kind === 'ConditionCheck') return before;
  if (kind === 'Put' || creates) return after ?? item;
  return applyActions(before ?? target.key, actions, (error, { path }) => located(error, target.model.label, path));
}
