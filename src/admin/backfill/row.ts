import { ConditionFailedError, InvalidValueError } from '../../errors';
import { assignment } from '../../expressions/nodes';
import { decryptRow } from '../../features/encryption/rows';
import { isExpired } from '../../features/expiry/expired';
import { keysOf } from '../../features/features';
import { reclaiming } from '../../features/unique/claim-changes';
import { claimsOfRow } from '../../features/unique/claim-ids';
import { claimTarget, explainMissingTable, OWNER } from '../../features/unique/claims-table';
import { checkUpgraded } from '../../features/upgrades/check-upgraded';
import { isOutdated } from '../../features/upgrades/upgrade';
import { changedNames } from '../../lifecycle/diff';
import type { Tempo } from '../../mapper/batches/tempo';
import type { Context } from '../../mapper/context';
import { readCurrent } from '../../mapper/reads/get';
import type { Target } from '../../mapper/target';
import { storedOf } from '../../mapper/writes/finish-plan';
import { DOOMED, mustExist, unchanged } from '../../mapper/writes/guards';
import { Attempt, guarded, type Plan } from '../../mapper/writes/plan';
import { applyRepeatable } from '../../mapper/writes/single';
import { sameValue } from '../../marshaller/compare';
import { getEntry, typeOf, type Item } from '../../marshaller/item';
import type { Constraint } from '../../schema/resolve-unique';
import type { BackfillOptions } from './options';
import { refresh } from './refresh';

/** What a backfill does to one row. Each write holds only while what it was derived from is unchanged. */
export class RowBackfill {
  constructor(
    private readonly context: Context,
    readonly target: Target,
    readonly row: Item,
    private readonly tempo: Tempo,
    private readonly options: BackfillOptions,
  ) {}

  /** The item that `update` would leave, in the clear. Gives nothing if it needs no write. */
  async preview(): Promise<Item | undefined> {
    const { context, row } = this;
    const { model, table } = this.target;
    const attempt = new Attempt(table, Date.now());
    attempt.stored = storedOf(context, this.emptyPlan('Update', attempt), row);
    const { after, actions } = await this.planUpdate(attempt);
    if (!after || (!actions.length && !isOutdated(model, row))) return undefined;

    const before = decryptRow(model, keysOf(context).cipher, row, table);
    if (isOutdated(model, row)) await checkUpgraded(model, before, after, table);
    await this.checkKeyTypes(after);
    return after;
  }

  /** Resolves to whether the item needed a write. */
  async update(): Promise<boolean> {
    return !!(await this.preview()) && this.apply((attempt) => this.planUpdate(attempt), 'Update', true);
  }

  async lacksClaim(constraint: Constraint): Promise<boolean> {
    const { context, target, row, tempo } = this;
    const { abortSignal } = this.options;
    if (isExpired(target.model, row, context.connection.clock.corrected())) return false;
    for (const id of claimsOfRow(target.model, keysOf(context).cipher, row, [constraint]).keys()) {
      const claim = claimTarget(context, target, id);
      const stored = await tempo
        .run(() => readCurrent(context, claim, abortSignal), abortSignal)
        .catch((error: unknown) => Promise.reject(explainMissingTable(error, claim.table)));
      if (!sameValue(getEntry(stored ?? {}, OWNER), { M: target.key })) return true;
    }
    return false;
  }

  /** Resolves to whether the item lacked a claim. Rejects if another item has it. */
  async claim(constraint: Constraint, hasChanged: boolean): Promise<boolean> {
    const plan = (attempt: Attempt) => reclaiming(this.emptyPlan('ConditionCheck', attempt), [constraint]);
    return (await this.lacksClaim(constraint)) && this.apply(plan, 'ConditionCheck', !hasChanged);
  }

  private emptyPlan(kind: Plan['kind'], { now }: Attempt): Plan {
    const { context, target } = this;
    // An expired item claims nothing, even where its class shows it.
    const visibility = context.visibilityOf(
      target.model,
      kind === 'Update' ? { withDeleted: true } : { hideExpired: true },
      now,
    );
    return { kind, target, visibility, actions: [], guards: [mustExist(target.model)], returns: 'nothing' };
  }

  private async planUpdate(attempt: Attempt): Promise<Plan> {
    const { model } = this.target;
    const plan = this.emptyPlan('Update', attempt);
    const { row, item } = attempt.read(plan);
    if (!row || !item) return guarded(plan, DOOMED);

    const [after, inputs] = await refresh(model, item, this.options.rewrite ?? []);
    const names = new Set(changedNames(item, after));
    const { cipher } = keysOf(this.context);
    for (const { name } of model.encrypted) {
      const value = getEntry(row, name);
      if (value && cipher?.keyIdOf(value) !== cipher?.current) names.add(name);
    }
    const actions = [...names].map((name) => assignment([name], getEntry(after, name)));
    return { ...guarded(plan, unchanged(model, item, new Set([...inputs, ...names]))), actions, after };
  }

  /** An index fixes the stored type of its keys, whatever a class has come to declare. */
  private async checkKeyTypes(after: Item): Promise<void> {
    const description = await this.context.descriptions.get(this.target.table, this.options.abortSignal);
    const changed = changedNames(this.row, after);
    for (const { AttributeName: name = '', AttributeType: expected } of description?.AttributeDefinitions ?? []) {
      const value = getEntry(after, name);
      if (!value || !changed.includes(name) || typeOf(value) === expected) continue;
      throw new InvalidValueError(
        name,
        `${name} would be of type ${typeOf(value)}, and an index has it as a key of type ${expected}. Store the new type under another name, with a new index. tables plan shows the difference.`,
      );
    }
  }

  /** Resolves to false if the item has gone. */
  private async apply(plan: (attempt: Attempt) => Plan | Promise<Plan>, kind: Plan['kind'], isRowCurrent: boolean) {
    const { context, target, row, tempo } = this;
    const { abortSignal } = this.options;
    const planOf = (attempt: Attempt) => {
      if (attempt.mayGuess && isRowCurrent) attempt.stored = storedOf(context, this.emptyPlan(kind, attempt), row);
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
