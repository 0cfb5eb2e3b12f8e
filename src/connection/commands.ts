import { conceal, messageOf } from '../errors';
import { checkReply } from './expected-reply';
import { hasUnseenItems, setItemsListed, type FastRequest } from './fast-reply';
import { isThrottle, isTimeout, surelyNotApplied } from './fate';
import { hasLoggerMiddleware, LOGGER, logsNothing, type Logging } from './idle-logger';
import { COMMANDS, type Operation } from './operations';
import { throttlingReasonsOf, type ThrottlingReason } from './throttling';
import { restoreBody, takeBody, type HttpReply } from './reply';

/** What happened on the wire during one `send`, over all of the SDK's attempts. */
export class Attempts {
  count = 0;
  /** The client runs our middleware, so it makes no attempt that is not counted. */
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

  /** From the time `repeatsUntil` on, there is no further attempt after one in doubt. */
  constructor(
    private readonly repeatsUntil: number,
    readonly signal?: AbortSignal,
    readonly fast?: FastRequest,
  ) {}

  get mustHalt(): boolean {
    return this.inDoubt && Date.now() >= this.repeatsUntil;
  }
}

/** Stops the SDK's retries. It has no `cause`, since the SDK would look there and retry after all. */
export class Halt extends Error {
  constructor(readonly original: unknown) {
    super(`The write may have been applied, so it was not sent again: ${messageOf(original)}`);
  }
}

interface Args {
  input: object;
  [ATTEMPTS]?: Attempts;
}
type Handler = (args: Args) => Promise<{ response: HttpReply; output: object }>;

interface Command {
  middlewareStack?: { addRelativeTo(middleware: (next: Handler) => Handler, options: object): void };
}
type CommandClass = new (input: object) => Command;

const ATTEMPTS = Symbol('attempts');
const attemptsByInput = new WeakMap<object, Attempts>();

const attemptsIn = (args: Args) => attemptsByInput.get(args.input) ?? args[ATTEMPTS];

// Next to the deserializer on both sides, so the user's middleware sees either the raw reply or the whole output.
const OUTSIDE = { name: 'dynamapperAttempt', relation: 'before', toMiddleware: 'deserializerMiddleware' };
const INSIDE = { name: 'dynamapperReply', relation: 'after', toMiddleware: 'deserializerMiddleware' };

const BEFORE_LOGGER = { name: 'dynamapperShowItems', relation: 'before', toMiddleware: LOGGER };
const AFTER_LOGGER = { name: 'dynamapperHideItems', relation: 'after', toMiddleware: LOGGER };

const WRITES = /^(Put|Update|Delete)Item|Write/;

const watch =
  (own: Attempts | undefined, operation: Operation) =>
  (next: Handler): Handler =>
  async (args) => {
    const attempts = own ?? attemptsIn(args) ?? new Attempts(WRITES.test(operation) ? 0 : Infinity);
    const earlier = attempts.inDoubt;
    if (attempts.mustHalt) throw new Halt(attempts.cause);
    attempts.signal?.throwIfAborted();
    attempts.count++;
    attempts.inDoubt = true;
    try {
      const result = await next(args);
      restoreBody(result.response, result.output);
      checkReply(operation, args.input, result.output);
      return result;
    } catch (error) {
      if (isThrottle(error)) attempts.throttled++;
      attempts.throttlingReasons.push(...throttlingReasonsOf(error));
      attempts.timedOut ||= isTimeout(error);
      if (surelyNotApplied(error)) attempts.inDoubt = earlier;
      else attempts.cause = error;
      throw attempts.mustHalt ? new Halt(error) : error;
    }
  };

const parseOnce =
  (own: Attempts | undefined, operation: Operation) =>
  (next: Handler): Handler =>
  async (args) => {
    const result = await next(args);
    await takeBody(operation, result.response, (own ?? attemptsIn(args))?.fast);
    return result;
  };

const hideItems =
  (own: Attempts | undefined, client: Logging) =>
  (next: Handler): Handler =>
  async (args) => {
    const result = await next(args);
    const attempts = own ?? attemptsIn(args);
    if (attempts && hasUnseenItems(result.output) && logsNothing(client)) {
      setItemsListed(result.output, false);
      attempts.hidden = result.output;
    }
    return result;
  };

const showItems =
  (own: Attempts | undefined) =>
  (next: Handler): Handler =>
  async (args) => {
    const result = await next(args);
    const hidden = (own ?? attemptsIn(args))?.hidden;
    if (!hidden) return result;
    setItemsListed(hidden, true);
    // A copy that a middleware made meanwhile lacks the items.
    return result.output === hidden ? result : { ...result, output: { ...hidden, ...result.output } };
  };

/** What a command's middleware depends on, of its client. */
export interface ClientTraits extends Logging {
  config?: Logging['config'] & { cacheMiddleware?: boolean; systemClockOffset?: number };
}

const subclasses = new Map<Operation, CommandClass>();

/** A client that caches middleware does so by command class, so ours need classes that are not the user's. */
function subclassOf(operation: Operation): CommandClass {
  let subclass = subclasses.get(operation);
  if (!subclass) {
    const base = COMMANDS[operation] as unknown as CommandClass;
    subclass = conceal(class extends base {}, 'name', base.name);
    subclasses.set(operation, subclass);
  }
  return subclass;
}

export function buildCommand(operation: Operation, input: object, attempts: Attempts, client: ClientTraits): object {
  const cached = client.config?.cacheMiddleware === true;
  const command = new (cached ? subclassOf(operation) : (COMMANDS[operation] as unknown as CommandClass))(input);
  if (cached) {
    // Cached middleware outlives this command, so it must find the state of each call in its arguments.
    attemptsByInput.set(input, attempts);
    Object.assign(command, { [ATTEMPTS]: attempts });
  }
  const own = cached ? undefined : attempts;
  const watcher = watch(own, operation);
  command.middlewareStack?.addRelativeTo((next) => {
    attempts.isWatched = true;
    return watcher(next);
  }, OUTSIDE);
  command.middlewareStack?.addRelativeTo(parseOnce(own, operation), INSIDE);
  if (/^(Query|Scan|BatchGetItem)$/.test(operation) && hasLoggerMiddleware(client)) {
    command.middlewareStack?.addRelativeTo(showItems(own), BEFORE_LOGGER);
    command.middlewareStack?.addRelativeTo(hideItems(own, client), AFTER_LOGGER);
  }
  return command;
}
