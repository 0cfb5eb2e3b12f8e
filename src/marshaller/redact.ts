import { asFault, Fault } from './fault';
import type { Item, Path } from './item';
import type { Model } from '../schema/model';
import { shapesOf, type ValueType } from '../schema/shape';

// What an error may say of an encrypted value. The mapper's own messages print no value. But the keys of a map are part
// of it, and the message of someone else's function may quote it.

export const WITHHELD = 'is not valid. The message is withheld, since it may quote an encrypted value.';

// Only an import quotes a value, at the start of its message, and then perhaps its two readings.
const QUOTED = /^"(?:[^"\\]|\\.)*"( could be .*?(?=\. [A-Z]))?/;

/** The start of a path inside a value, as far as the class declares its steps. */
export function declaredPath(type: ValueType, [step, ...rest]: Path): Path {
  const member = typeof step === 'number' && 'member' in type ? type.member : undefined;
  const field = shapesOf(type).find(({ byProperty }) => byProperty.has(step as string));
  const inner = member ?? field?.byProperty.get(step as string)!.type;
  return inner ? [step!, ...declaredPath(inner, rest)] : [];
}

/** A fault inside a value of a type, with nothing of that value if it is encrypted. */
export function redacted(type: ValueType, error: unknown): unknown {
  if (!type.options.encrypted) return error;
  const { message, path, limit, cause } = asFault(error);
  const fault = new Fault(
    cause === undefined
      ? message.replace(QUOTED, (_, readings) => `the value${readings ? ' can be read in two ways' : ''}`)
      : `it ${WITHHELD}`,
    undefined,
    limit,
  );
  fault.path.push(...declaredPath(type, path));
  return fault;
}

/** What an error may carry of an item or a row. */
export function withoutSecrets({ encrypted }: Model, item: Item): Item {
  if (!encrypted.length) return item;
  return Object.fromEntries(Object.entries(item).filter(([name]) => !encrypted.some((field) => field.name === name)));
}
