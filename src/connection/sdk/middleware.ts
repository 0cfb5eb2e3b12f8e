import { conceal } from '../../errors';
import { Attempts } from '../attempts';
import { checkReply } from '../expected-reply';
import { hasUnseenItems, setItemsListed } from '../fast-reply';
import type { Operation } from '../operations';
import { COMMANDS } from './commands';
import { hasLoggerMiddleware, LOGGER, logsNothing, type Logging } from './idle-logger';
import { restoreBody, takeBody, type HttpReply } from './reply';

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
    attempts.begin();
    try {
      const result = await next(args);
      restoreBody(result.response, result.output);
      checkReply(operation, args.input, result.output);
      return result;
    } catch (error) {
      attempts.fail(error);
      throw error;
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
    const base = COMMANDS[operation] as CommandClass;
    subclass = conceal(class extends base {}, 'name', base.name);
    subclasses.set(operation, subclass);
  }
  return subclass;
}

export function buildCommand(operation: Operation, input: object, attempts: Attempts, client: ClientTraits): object {
  const cached = client.config?.cacheMiddleware === true;
  const command = new (cached ? subclassOf(operation) : (COMMANDS[operation] as CommandClass))(input);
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
