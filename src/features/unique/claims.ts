import type { CancellationReason } from '@aws-sdk/client-dynamodb';
import { conceal, TransactionFailedError, type ConditionFailedError, type TransactionFailure } from '../../errors';
import { absent, anyOf, is } from '../../expressions/nodes';
import { isExpired } from '../expiry/expired';
import { settleAll } from '../../lifecycle/waiting';
import { getEntry, type Item } from '../../marshaller/item';
import type { Constraint } from '../../schema/resolve-unique';
import type { Context } from '../../mapper/context';
import { readCurrent } from '../../mapper/reads/get';
import { describeTarget, idOfTarget, targetOfRow, type Target } from '../../mapper/target';
import type { Companion, Lesson } from '../../mapper/feature';
import { Visibility } from '../../mapper/visibility';
import { FAILURE } from '../../mapper/writes/single';
import type { KeysLoader } from '../encryption/keys-loader';
import { assuming, unchanged } from '../../mapper/writes/guards';
import { storedAtFailure, Unreadable } from '../../mapper/writes/stored-at-failure';

import type { Attempt, Guard, Plan, WriteInput } from '../../mapper/writes/plan';
import { claimChangesOf, leavesExpired, none, type ClaimChanges } from './claim-changes';
import { attributesOf, claimsOfRow, propertiesOf } from './claim-ids';
import { claimTarget, explainMissingTable, OWNER, ownerIn } from './claims-table';

// What holds: an item that has a unique value, and has not expired, owns the claim for it. That is kept by writing both
// in one transaction. The reverse need not hold: a claim whose owner is gone, expired or has another value is void.
//
// A claim is first taken to be free. If it is not, its owner is read. An owner that holds the value ends the call. For
// one that does not, the next attempt takes the claim over, on the condition that this owner is still as it was read.

/** A claim that some write of the call takes or gives up. */
interface Claim {
  id: string;
  target: Target;
  /** The position of the write that takes it, and of those that give it up. An expired item may be among them. */
  taker?: number;
  releasers: number[];
  constraint?: Constraint;
}

/** The owner of a void claim, and the guard that it stays void. */
interface FormerOwner {
  target: Target;
  guard: Guard;
  /** It holds the value yet, and a write of the same call makes it expire. */
  isExpiring: boolean;
}

const OTHER_KEY = Symbol.for('dynamapper.owner');

/** The failure of a write that would repeat a value. It does not show the other item, which may be none of the caller's business. */
function conflictOf({ target }: Plan, index: number, constraint: Constraint, owner?: Item): TransactionFailure {
  const unique = propertiesOf(constraint);
  const message = `${describeTarget(target)} cannot have the same ${unique.join(' and ')} as another item.`;
  return conceal({ index, reason: 'exists', unique, message, current: undefined }, OTHER_KEY, owner);
}

/** The key of the item that a write was refused for. */
export const ownerBehind = (error: ConditionFailedError): Item | undefined =>
  (error as { [FAILURE]?: { [OTHER_KEY]?: Item } })[FAILURE]?.[OTHER_KEY];

const plainWrite = (
  kind: Plan['kind'],
  target: Target,
  guard: Guard,
  { taker, releasers }: Claim,
  item?: Item,
): Plan => ({
  kind,
  target,
  visibility: new Visibility(target.model, []),
  item,
  actions: [],
  guards: [guard],
  returns: 'nothing',
  onBehalfOf: taker ?? releasers[0],
});

/** The claims of one call, and what its attempts have shown of them. */
export class Claims implements Companion {
  private readonly prepared = new Map<Target, ClaimChanges>();
  /** Void claims of other items, by the id of the claim's own item. */
  private readonly formerOwners = new Map<string, FormerOwner>();
  /** The claims that were to be given up, and are another item's. */
  private readonly foreign = new Set<string>();
  /** The owners of claims that are left from an earlier table, by the id of the claim's own item. */
  private readonly strays = new Map<string, Item>();
  private readonly met = new Set<string>();
  // The latest attempt: the caller's writes, then one action for each claim, then the checks of former owners.
  private changes: ClaimChanges[] = [];
  private claims: Claim[] = [];

  private sent: Plan[] = [];

  constructor(
    private readonly context: Context,
    private readonly keys: KeysLoader,
  ) {}

  private now(hostTime?: number): number {
    return this.context.connection.clock.corrected(hostTime);
  }

  prepare(plan: Plan, attempt: Attempt): Plan {
    const changes = claimChangesOf(plan, attempt, this.keys.cipher, this.now(attempt.now));
    this.prepared.set(plan.target, changes);
    return changes.taken.size || changes.released.length ? { ...changes.write, isAccompanied: true } : changes.write;
  }

  join(plans: Plan[]): Plan[] {
    const changes = plans.map((write) => ({ ...(this.prepared.get(write.target) ?? none(write)), write }));
    this.changes = changes;
    // The call may have been planned again since.
    for (const [id, { target, isExpiring }] of this.formerOwners)
      if (isExpiring && !this.expires(target)) this.formerOwners.delete(id);
    this.claims = this.gather().filter(
      ({ taker, target }) => taker !== undefined || !this.foreign.has(idOfTarget(target)),
    );
    const writes = [...changes.map(({ write }) => write), ...this.claims.map((claim) => this.writeOf(claim))];

    for (const claim of this.claims) {
      const former = this.formerOwnerOf(claim);
      if (!former) continue;
      // A transaction takes an item once, so the guard joins any action that is on it.
      const at = writes.findIndex((write) => idOfTarget(write.target) === idOfTarget(former.target));
      if (at >= 0) {
        writes[at] = { ...writes[at]!, guards: [...writes[at]!.guards, former.guard] };
      } else {
        writes.push(plainWrite('ConditionCheck', former.target, former.guard, claim));
      }
    }
    return (this.sent = writes);
  }

  /** One entry for each claim, so a value that moves from one item of the call to another takes one action. */
  private gather(): Claim[] {
    const claims = new Map<string, Claim>();
    for (const [index, { write, taken, released }] of this.changes.entries()) {
      const claimOf = (id: string) => {
        const target = claimTarget(this.context, write.target, id);
        return (
          claims.get(idOfTarget(target)) ??
          claims.set(idOfTarget(target), { id, target, releasers: [] }).get(idOfTarget(target))!
        );
      };
      for (const id of released) claimOf(id).releasers.push(index);
      for (const [id, constraint] of taken) {
        if (claimOf(id).taker !== undefined) {
          throw new TransactionFailedError([conflictOf(write, index, constraint)]);
        }
        Object.assign(claimOf(id), { taker: index, constraint });
      }
    }
    return [...claims.values()];
  }

  private expires(target: Target): boolean {
    return this.changes.some(
      ({ write }) => idOfTarget(write.target) === idOfTarget(target) && leavesExpired(write, this.now()),
    );
  }

  private keyAt(index: number | undefined): Item | undefined {
    return index === undefined ? undefined : this.changes[index]!.write.target.key;
  }

  private formerOwnerOf({ target, taker }: Claim): FormerOwner | undefined {
    return taker === undefined ? undefined : this.formerOwners.get(idOfTarget(target));
  }

  private writeOf(claim: Claim): Plan {
    const { id, target, taker, releasers } = claim;
    const former = this.formerOwnerOf(claim);
    const allowed = [
      ...[taker, ...releasers].map((index) => this.keyAt(index)),
      former?.target.key,
      this.strays.get(idOfTarget(target)),
    ];
    const test = anyOf([absent(['id']), ...allowed.map((M) => M && is([OWNER], { M }))]);
    const isStored = taker !== undefined && !this.changes[taker]!.probed.has(id);
    const item = isStored ? { ...target.key, [OWNER]: { M: this.keyAt(taker)! } } : undefined;
    return plainWrite(item ? 'Put' : 'Delete', target, assuming(test), claim, item);
  }

  async explain(
    error: unknown,
    reasons: CancellationReason[],
    inputs: WriteInput[],
    signal?: AbortSignal,
  ): Promise<Lesson> {
    if (this.claims[0]) explainMissingTable(error, this.claims[0].target.table);
    const hasFailed = (position: number) => reasons[position]?.Code === 'ConditionalCheckFailed';
    for (const [id, { target }] of this.formerOwners) {
      if (this.sent.some((write, position) => hasFailed(position) && idOfTarget(write.target) === idOfTarget(target)))
        this.formerOwners.delete(id);
    }
    const conflicts: TransactionFailure[] = [];
    const look = async (claim: Claim, position: number) => {
      const { target, taker } = claim;
      if (taker === undefined) this.foreign.add(idOfTarget(target));
      // A write that has failed by itself may have other values the next time, or be refused for a better reason.
      if (taker === undefined || (reasons[taker]!.Code ?? 'None') !== 'None') return;
      const failed = { target, sent: inputs[position], returned: reasons[position]!.Item, inTransaction: true };
      const conflict = await this.judge(claim, await storedAtFailure(this.context, failed, signal), signal);
      if (conflict) conflicts.push(conflict);
    };
    const first = this.changes.length;
    await settleAll(this.claims.flatMap((claim, at) => (hasFailed(first + at) ? look(claim, first + at) : [])));

    const failed = this.sent.filter((_, position) => (reasons[position]?.Code ?? 'None') !== 'None');
    const met = this.claims.filter((_, at) => hasFailed(first + at)).map(({ target }) => idOfTarget(target));
    // Only claims have failed, each for the first time.
    const wasGuess = met.length > 0 && met.length === failed.length && !met.some((id) => this.met.has(id));
    for (const id of met) this.met.add(id);
    return { failures: conflicts, wasGuess };
  }

  /** Gives the conflict, if the owner of a claim holds its value. Otherwise the next attempt may take it over. */
  private async judge(claim: Claim, found: Item | undefined | Unreadable, signal: AbortSignal | undefined) {
    if (found instanceof Unreadable) throw found.cause;
    const key = found && getEntry(found, OWNER)?.M;
    if (!key) return undefined;
    const [index, constraint] = [claim.taker!, claim.constraint!];
    const { write } = this.changes[index]!;
    const { model, table } = write.target;
    if (!ownerIn(model, found)) return void this.strays.set(idOfTarget(claim.target), key);
    const target = targetOfRow(model, table, key);
    const row = await readCurrent(this.context, target, signal);
    const isHeld =
      !!row &&
      !isExpired(model, row, this.now()) &&
      claimsOfRow(model, this.keys.cipher, row, [constraint]).has(claim.id);
    if (!isHeld || this.expires(target)) {
      const names = [...attributesOf(model, [constraint]), ...(model.ttl ? [model.ttl.name] : [])];
      this.formerOwners.set(idOfTarget(claim.target), {
        target,
        guard: unchanged(model, row, names),
        isExpiring: isHeld,
      });
      return undefined;
    }
    // The owner may have got the value since this call planned a write of its own to it.
    const own = this.changes.find((each) => idOfTarget(each.write.target) === idOfTarget(target));
    const givesUp = own?.concerned.includes(constraint) && !own.held.has(claim.id);
    return givesUp ? undefined : conflictOf(write, index, constraint, key);
  }
}
