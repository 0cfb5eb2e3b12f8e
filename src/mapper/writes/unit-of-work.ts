import { InvalidValueError, ItemNotFoundException } from '../../errors';
import { holds } from '../../expressions/evaluate';
import { keyForErrors } from '../../keys/table-key';
import { snapshotOf } from '../../lifecycle/hydrate';
import { isUnchanged } from '../../lifecycle/seen';
import type { Item, Properties } from '../../marshaller/item';
import { modelOf } from '../../schema/model';
import { fetchItems } from '../batches/fetch-items';
import { checkOptions } from '../check-options';
import type { Context } from '../context';
import type { Companion } from '../feature';
import type { ReadOptions } from '../options';
import { describeAbsence } from '../reads/absence';
import { readCurrent } from '../reads/get';
import { View } from '../reads/view';
import { idOfTarget, locate, ofInstance, ofKey } from '../target';
import { AddedChecks, type AddedCheck } from './added-checks';
import { mappedNames, stillMissing, unchanged } from './guards';
import type { Guard, Target, Write } from './plan';
import { updateWrite } from './update';

/** What the function has read is no longer so. */
export class Outdated extends Error {
  constructor(readonly target: Target) {
    super('An item has changed since it was read.');
  }
}

/** The items that one run of a transaction's function has read. */
export class UnitOfWork {
  private readonly rows = new Map<string, Promise<Item | undefined>>();
  private readonly loaded = new Map<string, Map<unknown, Promise<Properties>>>();
  private readonly checks: AddedCheck[] = [];
  /** Each instance, and whether it is saved by the unit, and not by an action of its own. */
  private readonly instances = new Map<unknown, boolean>();
  private pending = 0;

  constructor(
    private readonly context: Context,
    private readonly signal: AbortSignal | undefined,
  ) {}

  get size(): number {
    return this.rows.size;
  }

  private guardOf({ model }: Target, view: View, row: Item | undefined): Guard {
    if (!row || !view.shows(row)) return stillMissing(view.visibility);
    // An item of an earlier shape may have what it shows under any name.
    const isCurrent = this.context.featuresOf(model).every(({ shapes }) => shapes?.isCurrent(model, row) ?? true);
    const names = [...model.keyNames, ...mappedNames(model), ...(model.version ? [model.version.name] : [])];
    return unchanged(
      model,
      row,
      new Set([...names, ...view.visibility.attributes, ...(isCurrent ? [] : Object.keys(row))]),
    );
  }

  async read(mode: 'get' | 'find', type: unknown, key: unknown, given: unknown): Promise<Properties | undefined> {
    const { context, signal } = this;
    this.pending++;
    try {
      checkOptions(`tx.${mode}`, given);
      const target = await locate(context, ofKey(context, type, key), signal);
      const [id, view] = [idOfTarget(target), new View(context, target.model, (given ?? {}) as ReadOptions)];
      if (!this.rows.has(id)) this.rows.set(id, readCurrent(context, target, signal));
      const row = await this.rows.get(id);
      this.checks.push({ target, guard: this.guardOf(target, view, row), owner: 0 });
      if (row && view.shows(row)) {
        const byClass = this.loaded.get(id) ?? this.loaded.set(id, new Map()).get(id)!;
        if (!byClass.has(type)) byClass.set(type, Promise.resolve(view.load(row, target.table)));
        const instance = await byClass.get(type)!;
        if (!this.instances.has(instance)) this.instances.set(instance, true);
        return instance;
      }
      if (mode === 'find') return undefined;
      throw new ItemNotFoundException(
        { TableName: target.table, Key: keyForErrors(target.model, target.key) },
        describeAbsence(target, row, view.visibility),
      );
    } finally {
      this.pending--;
    }
  }

  /** Leaves an instance to an action that names it. Gives whether it is one of the unit's. */
  handOver(instance: unknown): boolean {
    return this.instances.has(instance) && !!this.instances.set(instance, false);
  }

  /** The saves of the instances that have changed. */
  saves(now: number): Write[] {
    if (this.pending)
      throw new InvalidValueError(undefined, "The transaction's function ended before its tx.get. Await it.");
    return [...this.instances].flatMap(([instance, isOurs]) => {
      const model = modelOf(instance);
      if (!isOurs || isUnchanged(model.root, instance, snapshotOf(model, instance)!.seen)) return [];
      return {
        ...updateWrite(this.context, ofInstance(this.context, instance), { returnValues: 'NONE' }, now),
        comesFirst: true,
      };
    });
  }

  /** Makes the transaction hold only while all is as it was read. */
  companion(): Companion {
    const added = new AddedChecks(this.context);
    return {
      prepare: (plan) => plan,
      join: (plans) => added.join(plans, this.checks),
      async explain(_, reasons, inputs, signal) {
        const [failed] = await added.failed(reasons, inputs, signal);
        if (failed) throw new Outdated(failed.target);
        return { failures: [], wasGuess: false };
      },
    };
  }

  /** An item that is no longer as it was read. If there is none, all were so at one moment. */
  async firstChanged(): Promise<Target | undefined> {
    const { context, checks, signal: abortSignal } = this;
    const rows = await fetchItems(context, checks, { readConsistency: 'strong', abortSignal });
    return checks.find(({ guard }, at) => !holds(guard.test, rows[at]))?.target;
  }
}
