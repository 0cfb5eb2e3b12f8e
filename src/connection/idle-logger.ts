export const LOGGER = 'loggerMiddleware';

/** The parts of a client that decide what it logs. */
export interface Logging {
  config?: { logger?: { info?: unknown } };
  middlewareStack?: { applyToStack?(stack: never): unknown };
}

/** A test of a function's source, which is made once for each function. */
function sourceMatches(pattern: RegExp): (candidate: unknown) => boolean {
  const known = new WeakMap<object, boolean>();
  return (candidate) => {
    if (typeof candidate !== 'function') return false;
    if (!known.has(candidate)) known.set(candidate, pattern.test(String(candidate)));
    return known.get(candidate)!;
  };
}

const doesNothing = sourceMatches(/^info\(\)\s*\{\s*\}$/);
// A property's name, so minifiers keep it.
const isOfTheSdk = sourceMatches(/overrideOutputFilterSensitiveLog/);

export const logsNothing = ({ config }: Logging): boolean => doesNothing(config?.logger?.info);

/** Whether a client has, just now, the SDK's own logging middleware, and a logger that drops what that gives it. */
export function hasIdleLogger({ config, middlewareStack }: Logging): boolean {
  if (!logsNothing({ config })) return false;
  let found: unknown;
  const add = (middleware: unknown, { name }: { name?: string }) => void (name === LOGGER && (found = middleware));
  middlewareStack?.applyToStack?.({ add, addRelativeTo() {} } as never);
  return isOfTheSdk(found);
}
