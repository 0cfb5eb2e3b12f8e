import { InvalidItemError } from '../../errors';
import { applyActions, holds } from '../../expressions/evaluate';
import {
  at,
  comparison,
  constant,
  isOutright,
  negation,
  pathsIn,
  type Action,
  type Test,
} from '../../expressions/nodes';
import { expiredRange, isExpired } from '../expiry/expired';
import { decryptValue } from '../encryption/rows';
import type { Cipher } from '../encryption/cipher';
import { sameValue, scalarForm } from '../../marshaller/compare';
import { located, refuse } from '../../marshaller/fault';
import { getEntry, valueAt, type Item } from '../../marshaller/item';
import type { Model } from '../../schema/model';
import type { Constraint } from '../../schema/resolve-unique';

import { assuming, DOOMED, isRuledOut, needsItem, unchanged } from '../../mapper/writes/guards';

import { guarded, type Attempt, type Plan } from '../../mapper/writes/plan';
import { attributesOf, claimsOfRow, idsInEitherForm } from './claim-ids';

// Which claims one write takes and which it gives up: the difference between those of its row before and after.
//
// An expired item holds nothing, since its claims may have been taken over. So a write that changes the expiry of such
// an item takes them anew.

/** DynamoDB refuses a request whose clock is further off than this, and no request is on its way for longer. */
const CLOCK_MARGIN_MILLIS = 15 * 60_000;

export interface ClaimChanges {
  /** With a guard on all that the rest is derived from. */
  write: Plan;
  taken: Map<string, Constraint>;
  /** Those of the taken claims that must only be free, and are not stored: they are for the value's other form, encrypted or not. */
  probed: Set<string>;
  released: string[];
  /** The claims of the row that the write leaves, out of the constraints that it concerns. */
  held: Set<string>;
  concerned: Constraint[];
}

/** Holds for an item that another writer could take for expired before this write arrives. */
function mayHaveExpired({ ttl }: Model, now: number): Test {
  const bounds = [expiredRange(now - CLOCK_MARGIN_MILLIS)[0], expiredRange(now + CLOCK_MARGIN_MILLIS)[1]];
  return comparison('BETWEEN', at([ttl!.name]), ...bounds.map((time) => constant({ N: String(time) })));
}

const replaces = ({ kind }: Plan) => kind === 'Put' || kind === 'Delete';

const writes = (write: Plan, name: string | undefined) =>
  name !== undefined && (replaces(write) || write.actions.some(({ path }) => path[0] === name));

/** Whether a write gives its item an expiry that has passed. */
export function leavesExpired(write: Plan, now: number): boolean {
  const { model } = write.target;
  const expiry = writes(write, model.ttl?.name) ? [model.ttl!.name] : [];
  const after = expiry.length && actionsOn(write, expiry).every(isOutright) && rowAfter(write, undefined, expiry);
  return !!after && isExpired(model, after, now);
}

/** The constraints whose values a write may change. Creating an item gives it the values of its key. */
function constraintsWrittenBy(write: Plan): Constraint[] {
  const { unique, keyFields, deleted } = write.target.model;
  if (writes(write, deleted?.name)) return unique;
  const mayCreate = write.kind === 'Update' && !needsItem(write);
  return unique.filter(
    (fields) =>
      fields.some(({ name }) => writes(write, name)) ||
      (mayCreate && fields.every((field) => keyFields.includes(field))),
  );
}

function actionsOn({ actions }: Plan, names: string[]): Action[] {
  return actions.filter(({ path }) => names.includes(path[0] as string));
}

/** The row that a write leaves, as far as some attributes go. */
function rowAfter(write: Plan, before: Item | undefined, names: string[]): Item | undefined {
  const { kind, target, item } = write;
  if (replaces(write)) return item;
  if (kind === 'ConditionCheck') return before;
  return applyActions(before ?? target.key, actionsOn(write, names), (error, { path }) =>
    located(error, target.model.label, path),
  );
}

/** A value that cannot be decrypted may be mended or deleted. Its claim is then left, to be taken over. */
function claimsBefore({ target }: Plan, cipher: Cipher | undefined, row: Item | undefined, constraints: Constraint[]) {
  const claimsOf = (constraint: Constraint) => {
    try {
      return [...claimsOfRow(target.model, cipher, row, [constraint])];
    } catch (error) {
      if (error instanceof InvalidItemError) return [];
      throw error;
    }
  };
  return new Map(constraints.flatMap(claimsOf));
}

/** A property with no declared type may be given a value that cannot be claimed. */
function checkClaimable(
  { target: { model } }: Plan,
  cipher: Cipher | undefined,
  before: Item | undefined,
  after: Item | undefined,
): void {
  for (const field of model.unique.flat()) {
    const stored = after && getEntry(after, field.name);
    if (!stored || sameValue(stored, before && getEntry(before, field.name))) continue;
    const value = field.type.options.encrypted ? decryptValue(model, cipher!, after, field)! : stored;
    if (!value.NULL && !scalarForm(value))
      refuse(model.label, [field.property], 'it is unique, so it must be a string, a number, a boolean or bytes.');
  }
}

const RECLAIMS = Symbol.for('dynamapper.reclaims');

/** A plan that takes the claims of some constraints, although its item has those values already. */
export const reclaiming = (plan: Plan, constraints: Constraint[]): Plan =>
  Object.assign({ [RECLAIMS]: constraints }, plan);
const reclaimsOf = (plan: Plan) => (plan as { [RECLAIMS]?: Constraint[] })[RECLAIMS];

export const none = (write: Plan, concerned: Constraint[] = []): ClaimChanges => ({
  write,
  taken: new Map(),
  probed: new Set(),
  released: [],
  held: new Set(),
  concerned,
});

/** The changes, given the row that the write meets. */
function changesFrom(write: Plan, cipher: Cipher | undefined, before: Item | undefined, now: number): ClaimChanges {
  const { model } = write.target;
  const ttl = model.ttl?.name;
  const expiry = writes(write, ttl) ? [ttl!] : [];
  const movesExpiry =
    expiry.length && !sameValue(valueAt(before, expiry), valueAt(rowAfter(write, before, expiry), expiry));
  const revives = !!movesExpiry && holds(mayHaveExpired(model, now), before);
  const concerned = reclaimsOf(write) ?? (revives ? model.unique : constraintsWrittenBy(write));
  const names = attributesOf(model, concerned);
  const after = rowAfter(write, before, names);
  checkClaimable(write, cipher, before, after);

  const old = claimsBefore(write, cipher, before, concerned);
  const held = claimsOfRow(model, cipher, leavesExpired(write, now) ? undefined : after, concerned);
  const inputs = actionsOn(write, [...names, ...expiry]).flatMap(({ operand }) => pathsIn(operand));
  const pinned = new Set([...names, ...expiry, ...inputs.map(([name]) => name as string)]);
  const taken = [...held].filter(([id]) => revives || reclaimsOf(write) || !old.has(id));
  const probes = taken
    .flatMap(([, each]) => idsInEitherForm(model, cipher, after!, each).map((id) => [id, each] as const))
    .filter(([id]) => !held.has(id));
  return {
    write: write.creates ? write : guarded(write, unchanged(model, before, pinned)),
    taken: new Map([...taken, ...probes]),
    probed: new Set(probes.map(([id]) => id)),
    released: [...old.keys()].filter((id) => !held.has(id)),
    held: new Set(held.keys()),
    concerned,
  };
}

export function claimChangesOf(write: Plan, attempt: Attempt, cipher: Cipher | undefined, now: number): ClaimChanges {
  const { target } = write;
  const { model } = target;
  const concerned = reclaimsOf(write) ?? constraintsWrittenBy(write);
  if (!concerned.length && (!model.unique.length || !writes(write, model.ttl?.name))) return none(write);
  // An item that seems expired takes no claim. The reply to a read shows whether the clock is right.
  if (attempt.doubtsClock && leavesExpired(write, now)) attempt.read(write);
  if (write.creates) return changesFrom(write, cipher, undefined, now);
  // To move an expiry needs no claim, unless the item may have lost its own.
  if (!concerned.length && !attempt.guess(write))
    return none(guarded(write, assuming(negation(mayHaveExpired(model, now)))));

  const { row } = attempt.basis(write);
  if (isRuledOut(write, row)) return none(guarded(write, DOOMED), concerned);
  return changesFrom(write, cipher, row, now);
}
