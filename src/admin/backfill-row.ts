import type { UpdateItemInput } from '@aws-sdk/client-dynamodb';
import { errorName } from '../connection/fate';
import { ConditionFailedError, InvalidSchemaError, InvalidValueError, messageOf } from '../errors';
import { applyActions } from '../expressions/evaluate';
import { assignment } from '../expressions/nodes';
import { isExpired } from '../keys/expiry';
import { withRecoveredParts } from '../keys/table-key';
import { run, type Steps } from '../lifecycle/steps';
import { itemOfRow } from '../lifecycle/upgrade';
import type { Tempo } from '../mapper/batches/tempo';
import type { Context } from '../mapper/context';
import { readCurrent } from '../mapper/reads/get';
import type { Target } from '../mapper/target';
import { claimsOfRow } from '../mapper/unique/claim-ids';
import { claimTarget, explainMissingTable, OWNER } from '../mapper/unique/claims-table';
import { planUpdate } from '../mapper/updates/plan-update';
import { Visibility } from '../mapper/visibility';
import { mustExist, unchanged } from '../mapper/writes/guards';
import { applyRepeatable } from '../mapper/writes/repeatable';
import { upgradeWrite } from '../mapper/writes/upgrade-write';
import { Planning, type Write } from '../mapper/writes/write';
import { writeRequest } from '../mapper/writes/write-request';
import { sameValue } from '../marshaller/compare';
import { located } from '../marshaller/fault';
import { getEntry, type Item } from '../marshaller/item';
import type { Constraint } from '../schema/resolve-unique';
import { warnOfStaleGetters } from './backfill-computed';
import { staleKeysOf } from './backfill-keys';
import { checkKeyParts, checkNothingLost } from './backfill-losses';

interface RowOptions {
  allowDrop?: boolean | undefined;
  dryRun?: boolean | undefined;
  abortSignal?: AbortSignal | undefined;
}

/** What a backfill does to one row. Each write holds only while what it was derived from is unchanged. */
export class RowBackfill {
  private readonly abortSignal: AbortSignal | undefined;

  constructor(
    private readonly context: Context,
    private readonly target: Target,
    private row: Item,
    private readonly tempo: Tempo,
    private readonly options: RowOptions,
  ) {
    this.abortSignal = options.abortSignal;
  }

  /**
   * With `allowDrop`, removes the index keys of earlier templates, so that no value is recovered from them. It is a write
   * of its own, after which the item is as sound as before. Resolves to the row without them, if it had any.
   */
  async dropStaleKeys(): Promise<Item | undefined> {
    const { context, target, row, tempo, abortSignal: signal } = this;
    const { connection } = context;
    const { model, table } = target;
    const stale = this.options.allowDrop ? staleKeysOf(model, itemOfRow(model, context.keys.cipher, row, table)) : [];
    const names = [...new Set(stale.map((each) => each.key.name))];
    if (!names.length) return undefined;
    const input = writeRequest({
      kind: 'Update',
      target,
      actions: names.map((name) => assignment([name], undefined)),
      guards: [unchanged(row, new Set([...names, ...stale.map(({ part }) => part.name)]))],
      condition: undefined,
      selfExcluding: true,
      returns: 'nothing',
    });
    this.row = Object.fromEntries(Object.entries(row).filter(([name]) => !names.includes(name)));
    if (this.options.dryRun) return this.row;
    try {
      await tempo.run(
        () =>
          connection.send('UpdateItem', connection.finish(input, undefined) as UpdateItemInput, {
            table,
            label: model.label,
            signal,
          }),
        signal,
      );
    } catch (error) {
      if (errorName(error) !== 'ConditionalCheckFailedException') throw error;
      const current = await tempo.run(() => readCurrent(context, target, signal), signal);
      if (!current) return undefined;
      this.row = current;
      await this.dropStaleKeys();
    }
    return this.row;
  }

  /** Resolves to whether the item needed a write. */
  async refresh(): Promise<boolean> {
    return !!(await run(this.preview())) && this.apply((planning) => run(this.planRefresh(planning)), true);
  }

  /** The item that `refresh` would leave, in the clear. Gives nothing if it needs no write. */
  *preview(): Steps<Item | undefined> {
    const { target, row } = this;
    const planning = new Planning(this.context, this.abortSignal);
    planning.startFrom(target, row);
    const { actions } = yield* upgradeWrite(planning, yield* this.planRefresh(planning));
    const before = (yield* planning.readDecrypted(target))!;
    const after = applyActions(before, actions!, (error) => located(error, target.model.label));
    checkKeyParts(target.model, before, after);
    if (!this.options.allowDrop) checkNothingLost(target.model, before, (yield* planning.read(target))!, after);
    warnOfStaleGetters(target.model, withRecoveredParts(target.model, after));
    return sameValue({ M: before }, { M: after }) && !this.underOtherKeys(row).length ? undefined : after;
  }

  private *planRefresh(planning: Planning): Steps<Write> {
    const { target } = this;
    const visibility = new Visibility(target.model, undefined, planning.now);
    const update = { target, visibility, changes: [], condition: undefined, refresh: true };
    const item = yield* planning.read(target);
    let write: Write;
    try {
      write = yield* planUpdate(planning, { ...update, upsert: false, version: 'leave' }, item);
    } catch (cause) {
      // The item has been read, so what else fails is a function of the class, such as `when`.
      if (
        [InvalidValueError, InvalidSchemaError, ConditionFailedError].some((type) => cause instanceof type) ||
        this.abortSignal?.aborted
      )
        throw cause;
      throw new InvalidValueError(undefined, `A function of its class threw: ${messageOf(cause)}`, { cause });
    }
    const row = yield* planning.readRow(target);
    const isWritten = (name: string) => write.actions!.some(({ path }) => path[0] === name);
    const moved = row && visibility.shows(row) ? this.underOtherKeys(row).filter((name) => !isWritten(name)) : [];
    return {
      ...write,
      actions: [...write.actions!, ...moved.map((name) => assignment([name], getEntry(item!, name)))],
      guards: [...write.guards, unchanged(item, moved)],
      movesToCurrentKey: true,
      result: undefined,
    };
  }

  /** The encrypted attributes that a row holds under an earlier key, or in the clear. */
  private underOtherKeys(row: Item): string[] {
    const { cipher } = this.context.keys;
    const names = this.target.model.encrypted.map(({ name }) => name);
    return names.filter((name) => getEntry(row, name) && cipher!.keyIdOf(getEntry(row, name)!) !== cipher!.current);
  }

  async lacksClaim(constraint: Constraint): Promise<boolean> {
    const { context, target, row, tempo, abortSignal } = this;
    const { model } = target;
    const isOwn = async (id: string) => {
      const claim = claimTarget(context, target, id);
      const read = () =>
        readCurrent(context, claim, abortSignal).catch((error: unknown) =>
          Promise.reject(explainMissingTable(error, claim.table)),
        );
      return sameValue(getEntry((await tempo.run(read, abortSignal)) ?? {}, OWNER), { M: target.key });
    };
    const ids = [...claimsOfRow(model, context.keys.cipher, row, [constraint]).keys()];
    return !isExpired(model, row) && !(await Promise.all(ids.map(isOwn))).every(Boolean);
  }

  /** Resolves to whether the item lacked a claim. Rejects if another item has it. */
  async claim(constraint: Constraint, hasChanged: boolean): Promise<boolean> {
    const { target } = this;
    const { model } = target;
    if (!(await this.lacksClaim(constraint))) return false;
    return this.apply((planning) => {
      const visibility = new Visibility(model, { hideExpired: true }, planning.now);
      const check = { kind: 'ConditionCheck', target, visibility, condition: undefined } as const;
      return {
        ...check,
        guards: [mustExist(visibility)],
        reclaims: [constraint],
        selfExcluding: true,
        returns: 'nothing',
      };
    }, !hasChanged);
  }

  private async apply(plan: (planning: Planning) => Write | Promise<Write>, isRowCurrent: boolean): Promise<boolean> {
    const { context, target, row, tempo, abortSignal } = this;
    const planOf = (planning: Planning) => {
      if (planning.mode === 'first' && isRowCurrent) planning.startFrom(target, row);
      return plan(planning);
    };
    try {
      await tempo.run(() => applyRepeatable(context, planOf, abortSignal), abortSignal);
      return true;
    } catch (error) {
      if (error instanceof ConditionFailedError && error.reason === 'missing') return false;
      throw error;
    }
  }
}
