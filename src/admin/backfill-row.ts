import type { UpdateItemInput } from '@aws-sdk/client-dynamodb';
import { errorName } from '../connection/fate';
import { ConditionFailedError } from '../errors';
import { assignment } from '../expressions/nodes';
import { isExpired } from '../features/expiry/expired';
import { isOutdated, itemOfRow } from '../features/upgrades/upgrade';
import type { Tempo } from '../mapper/batches/tempo';
import type { Context } from '../mapper/context';
import { readCurrent } from '../mapper/reads/get';
import type { Target } from '../mapper/target';
import { claimsOfRow } from '../features/unique/claim-ids';
import { claimTarget, explainMissingTable, OWNER } from '../features/unique/claims-table';
import { mustExist, unchanged } from '../mapper/writes/guards';
import { sameValue } from '../marshaller/compare';
import { getEntry, type Item } from '../marshaller/item';
import type { Constraint } from '../schema/resolve-unique';
import { staleKeysOf } from './backfill-keys';
import { checkKeyParts, checkNothingLost } from './backfill-losses';
import { keysOf } from '../features/features';
import { Attempt, type Plan } from '../mapper/writes/plan';
import { storedOf } from '../mapper/writes/finish-plan';
import { requestOf } from '../mapper/writes/request';
import { applyRepeatable } from '../mapper/writes/single';
import { decryptRow } from '../features/encryption/rows';
import { reclaiming } from '../features/unique/claim-changes';
import { checkUpgraded } from '../features/upgrades/check-upgraded';
import { planRefresh } from './backfill-refresh';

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
    const stale = this.options.allowDrop
      ? staleKeysOf(model, itemOfRow(model, keysOf(context).cipher, row, table))
      : [];
    const names = [...new Set(stale.map((each) => each.key.name))];
    if (!names.length) return undefined;
    const [, input] = requestOf({
      kind: 'Update',
      target,
      visibility: context.visibilityOf(model, { hideExpired: false }),
      actions: names.map((name) => assignment([name], undefined)),
      guards: [unchanged(model, row, new Set([...names, ...stale.map(({ part }) => part.name)]))],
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
    return !!(await this.preview()) && this.apply((attempt) => this.planRefresh(attempt), true);
  }

  /** The item that `refresh` would leave, in the clear. Gives nothing if it needs no write. */
  async preview(): Promise<Item | undefined> {
    const { context, row } = this;
    const { model, table } = this.target;
    const attempt = new Attempt(table, Date.now());
    attempt.stored = storedOf(context, this.placeAt(attempt.now), row);
    const [{ after }, { item }] = [await this.planRefresh(attempt), attempt.stored];
    if (!after || !item) return undefined;

    const before = decryptRow(model, keysOf(context).cipher, row, table);
    if (isOutdated(model, row)) await checkUpgraded(model, before, after, table);
    checkKeyParts(model, before, after);
    if (!this.options.allowDrop) checkNothingLost(model, before, item, after);
    return sameValue({ M: before }, { M: after }) && !this.underOtherKeys(row).length ? undefined : after;
  }

  private placeAt(now: number, options?: object): Pick<Plan, 'target' | 'visibility'> {
    return { target: this.target, visibility: this.context.visibilityOf(this.target.model, options, now) };
  }

  private planRefresh(attempt: Attempt): Promise<Plan> {
    return planRefresh(this.placeAt(attempt.now), attempt, (row) => this.underOtherKeys(row));
  }

  /** The encrypted attributes that a row holds under an earlier key, or in the clear. */
  private underOtherKeys(row: Item): string[] {
    const { cipher } = keysOf(this.context);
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
    const ids = [...claimsOfRow(model, keysOf(context).cipher, row, [constraint]).keys()];
    return (
      !isExpired(model, row, context.connection.clock.corrected()) &&
      !(await Promise.all(ids.map(isOwn))).every(Boolean)
    );
  }

  /** Resolves to whether the item lacked a claim. Rejects if another item has it. */
  async claim(constraint: Constraint, hasChanged: boolean): Promise<boolean> {
    const { target } = this;
    const { model } = target;
    if (!(await this.lacksClaim(constraint))) return false;
    const check = ({ now }: Attempt): Plan => ({
      ...this.placeAt(now, { hideExpired: true }),
      kind: 'ConditionCheck',
      actions: [],
      guards: [mustExist(model)],
      returns: 'nothing',
    });
    return this.apply((attempt) => reclaiming(check(attempt), [constraint]), !hasChanged, { hideExpired: true });
  }

  private async apply(
    plan: (attempt: Attempt) => Plan | Promise<Plan>,
    isRowCurrent: boolean,
    options?: object,
  ): Promise<boolean> {
    const { context, target, row, tempo, abortSignal } = this;
    const planOf = (attempt: Attempt) => {
      if (attempt.mayGuess && isRowCurrent) attempt.stored = storedOf(context, this.placeAt(attempt.now, options), row);
      return plan(attempt);
    };
    const write = { model: target.model, locate: () => target.table, plan: planOf };
    try {
      await tempo.run(() => applyRepeatable(context, write, abortSignal), abortSignal);
      return true;
    } catch (error) {
      if (error instanceof ConditionFailedError && error.reason === 'missing') return false;
      throw error;
    }
  }
}
