import { WITHHELD, withhold } from '../errors';
import type { AttributeOptions } from '../schema/attribute-options';
import { asFault, Fault } from './fault';
import type { Item, Path, Step } from './item';
import type { Model } from '../schema/model';
import { anywhere, mapsAccessors, shapesOf, type ValueType } from '../schema/shape';
import { memberTypeAt } from './members';

// What an error may say of a hidden or encrypted value. The mapper's own messages print no value. But the keys of a map are
// part of it, and the message of someone else's function may quote it.

export const isSecret = ({ encrypted, hidden }: AttributeOptions): boolean => !!(encrypted || hidden);
export const holdsSecrets = anywhere(isSecret);

const showsObjectsToCode = anywhere(
  () => false,
  (shape) => shape.construct || shape.computed.length || mapsAccessors(shape),
);

// Only an import quotes a value, at the start of its message, and then perhaps its two readings.
const QUOTED = /^"(?:[^"\\]|\\.)*"( could be .*?(?=\. [A-Z]))?/;

/** The start of a path inside a value, as far as the class declares its steps. */
function declaredPath(type: ValueType, [step, ...rest]: Path): Path {
  const member = typeof step === 'number' && 'member' in type ? type.member : undefined;
  const field = shapesOf(type).find(({ byProperty }) => byProperty.has(step as string));
  const inner = member ?? field?.byProperty.get(step as string)!.type;
  return inner ? [step!, ...declaredPath(inner, rest)] : [];
}

function typesAt(type: ValueType, step: Step): ValueType[] {
  const shapes = shapesOf(type);
  return shapes.length
    ? shapes.flatMap(({ byProperty }) => byProperty.get(step as string)?.type ?? [])
    : [memberTypeAt(type, step)];
}

/** The first hidden or encrypted type on a path, and how many steps lead to it. */
function secretOn(root: ValueType, path: Path): { type: ValueType; depth: number } | undefined {
  let types = [root];
  for (let depth = 0; depth <= path.length; depth++) {
    const type = types.find(({ options }) => isSecret(options));
    if (type) return { type, depth };
    types = types.flatMap((each) => typesAt(each, path[depth] ?? ''));
  }
  return undefined;
}

/** Whether the value at a path of properties is, holds or is inside a secret. */
export const mayHoldSecret = (root: ValueType, path: Path): boolean =>
  !!secretOn(root, path) ||
  path.reduce((types, step) => types.flatMap((type) => typesAt(type, step)), [root]).some(holdsSecrets);

/** A path of properties, without the keys inside a secret. */
export function pathForErrors(root: ValueType, path: Path): Path {
  const secret = secretOn(root, path);
  return secret ? [...path.slice(0, secret.depth), ...declaredPath(secret.type, path.slice(secret.depth))] : path;
}

/** A fault inside a value of a type, with nothing of the secrets in it.  */
export function redacted(type: ValueType, error: unknown): unknown {
  if (!holdsSecrets(type)) return error;
  const { message, path, limit, cause } = asFault(error);
  const isOwn = isSecret(type.options);
  const isWithheld = cause !== undefined && (isOwn || showsObjectsToCode(type));
  if (!isOwn && !isWithheld) return error;
  const unquoted = message.replace(QUOTED, (_, readings) => `the value${readings ? ' can be read in two ways' : ''}`);
  const fault = new Fault(isWithheld ? `it is not valid. ${WITHHELD}` : unquoted, undefined, limit);
  fault.path.push(...(isOwn ? declaredPath(type, path) : path));
  return fault;
}

/** An error that a hook, or a function like it, has thrown for a value of a type. It goes to the caller as it is. */
export const thrownFor = (type: ValueType, error: unknown): unknown =>
  holdsSecrets(type) && !(error instanceof Fault) ? withhold(error) : error;

/** What an error may carry of an item or a row. */
export function withoutSecrets({ encrypted }: Model, item: Item): Item {
  if (!encrypted.length) return item;
  return Object.fromEntries(Object.entries(item).filter(([name]) => !encrypted.some((field) => field.name === name)));
}
