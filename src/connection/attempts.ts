import { messageOf } from '../errors';
import type { FastRequest } from './fast-reply';
import { isThrottle, isTimeout, surelyNotApplied } from './fate';
import { throttlingReasonsOf, type ThrottlingReason } from './throttling';

/** Stops a transport's retries. It has no `cause`, since the SDK would look there and retry after all. */
export class Halt extends Error {
  constructor(readonly original: unknown) {
    super(`The write may have been applied, so it was not sent again: ${messageOf(original)}`);
  }
}

/** What happened on the wire during one `send`, over all of its attempts. */
export class Attempts {
  count = 0;
  /** The client makes no attempt that is not counted. */
  isWatched = false;
  throttled = 0;
  readonly throttlingReasons: ThrottlingReason[] = [];
  /** An attempt may have been applied. */
  inDoubt = false;
  /** An attempt was given up on while it was still under way. */
  timedOut = false;
  /** The error that left it in doubt. */
  cause: unknown;
  /** The output whose items were hidden from the SDK's logger. */
  hidden: object | undefined;
  private wasInDoubt = false;

  /** From the time `repeatsUntil` on, there is no further attempt after one in doubt. */
  constructor(
    private readonly repeatsUntil: number,
    readonly signal?: AbortSignal,
    readonly fast?: FastRequest,
  ) {}

  private get mustHalt(): boolean {
    return this.inDoubt && Date.now() >= this.repeatsUntil;
  }

  /** Throws if there must be no further attempt. */
  begin(): void {
    if (this.mustHalt) throw new Halt(this.cause);
    this.signal?.throwIfAborted();
    this.count++;
    this.wasInDoubt = this.inDoubt;
    this.inDoubt = true;
  }

  /** Records that an attempt has failed, and throws if it must not be repeated. */
  fail(error: unknown): void {
    if (isThrottle(error)) this.throttled++;
    this.throttlingReasons.push(...throttlingReasonsOf(error));
    this.timedOut ||= isTimeout(error);
    if (surelyNotApplied(error)) this.inDoubt = this.wasInDoubt;
    else this.cause = error;
    if (this.mustHalt) throw new Halt(error);
  }
}
