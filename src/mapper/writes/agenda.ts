import { unlessAborted } from '../../connection/abort';
import { LimitExceededError } from '../../errors';
import { itemId } from '../../keys/table-key';
import { settleAll } from '../../lifecycle/waiting';
import { refuse } from '../../marshaller/fault';
import { describeTarget, idOfTarget } from '../target';
import { planWithRead, type Planning } from './finish-plan';
import { merged } from './merge';
import { Attempt, type Plan, type Stored, type Write } from './plan';
import { MAX_ACTIONS } from './transaction-limits';

interface Step {
  write: Write;
  /** The position of the caller's write that it is, or that has set it off. */
  owner: number;
  /** The entry whose plan has set it off. */
  cause?: Entry;
}

/** The writes of one item, which make one action. */
export class Entry {
  attempt!: Attempt;
  plan: Plan | undefined;
  /** The latest plan that was made with no read. */
  guess: Plan | undefined;
  /** Is set once the entry has its place among the others. */
  id: string | undefined;
  /** How its next plan starts. */
  readsFirst = false;
  stored: Stored | undefined;

  constructor(public steps: Step[]) {}

  get owner(): number {
    return this.steps[0]!.owner;
  }

  /** The entries that have set it off, at any remove. */
  get causes(): Entry[] {
    const causes = new Set<Entry>([this]);
    for (const { steps } of causes) for (const { cause } of steps) if (cause) causes.add(cause);
    return [...causes].slice(1);
  }
}

/** All that one call writes: the caller's writes, and after them those that their plans set off. */
export class Agenda {
  entries: Entry[];

  constructor(
    private readonly planning: Planning,
    writes: Write[],
    private readonly now: number | undefined,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.entries = writes.map((write, owner) => new Entry([{ write, owner }]));
  }

  /** Where the caller's write is among the entries. */
  positionOf(owner: number): number {
    return this.entries.findIndex(({ steps }) => steps.some((step) => step.owner === owner && !step.cause));
  }

  /** Takes back a plan, and all that it has set off. */
  undo(entry: Entry): void {
    const hadFollowers = entry.plan?.followers;
    entry.plan = undefined;
    if (!hadFollowers) return;
    for (const other of this.entries) {
      if (!other.steps.some(({ cause }) => cause === entry)) continue;
      other.steps = other.steps.filter(({ cause }) => cause !== entry);
      this.undo(other);
    }
    this.entries = this.entries.filter(({ steps }) => steps.length);
  }

  private async plan(entry: Entry): Promise<void> {
    const { signal } = this;
    const context = entry.steps[0]!.write.context as Planning['context'] | undefined;
    const planning = context ? { ...this.planning, context } : this.planning;
    const write = merged(entry.steps.map((step) => step.write));
    const attempt = (entry.attempt = new Attempt(await write.locate(signal), this.now ?? Date.now(), entry.readsFirst));
    attempt.stored = entry.stored;
    attempt.doubtsClock = !planning.context.connection.clock.isChecked;
    const plan = (entry.plan = await unlessAborted(planWithRead(planning, write, attempt, signal), signal));
    if (attempt.mayGuess) entry.guess = plan;
    else entry.stored = attempt.stored;
    if (this.entries.length > 1 || plan.followers) entry.id = idOfTarget(plan.target);
  }

  /** A patch joins an earlier write of its item. */
  private async place(entry: Entry): Promise<void> {
    const [step] = entry.steps;
    if (!step) return;
    const { model, address, locate } = step.write;
    const id = (entry.id = itemId(await locate(this.signal), model, address!.key));
    const at = this.entries.indexOf(entry);
    // A child's hook may count it off a parent whose delete has taken it along.
    if (step.cause && this.planning.context.removed?.includes(id)) return void this.entries.splice(at, 1);
    const host = this.entries.find(
      (other, position) => other !== entry && other.id === id && (position < at || other.steps[0]!.write.comesFirst),
    );
    if (!host) return;
    if (step.cause && host.plan?.kind === 'Delete') return void this.entries.splice(at, 1);
    if (entry.causes.includes(host))
      refuse(
        model.label,
        [],
        `a hook writes to ${describeTarget(host.plan!.target)}, whose write has set it off, so hooks would run without end. Make that change in beforeSave.`,
      );
    this.entries.splice(at, 1);
    host.steps.push(step);
    this.undo(host);
  }

  /** Plans all that has no plan. */
  async settle(): Promise<void> {
    for (;;) {
      const open = this.entries.filter(({ plan }) => !plan);
      if (!open.length) return;
      const patches =
        this.entries.length > 1 ? open.filter(({ id, steps }) => id === undefined && steps[0]!.write.address) : [];
      const others = open.filter((entry) => !patches.includes(entry));
      await settleAll(others.map((entry) => this.plan(entry)));
      for (const patch of patches) await this.place(patch);
      // What has no plan any more sets nothing off.
      for (const cause of others)
        for (const write of (cause.steps.length && cause.plan?.followers) || [])
          this.entries.push(new Entry([{ write, owner: cause.owner, cause }]));
      if (
        this.entries.filter(({ id }) => id !== undefined).length > MAX_ACTIONS ||
        this.entries.length > 10 * MAX_ACTIONS
      )
        throw new LimitExceededError(
          this.entries.length,
          `With what its hooks add, the write takes more than DynamoDB's limit of ${MAX_ACTIONS} actions, so nothing was written. Do hooks set each other off without end?`,
        );
    }
  }
}
