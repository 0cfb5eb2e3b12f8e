import { messageOf, WITHHELD, withhold } from '../errors';
import type { AttributeOptions } from '../schema/attribute-options';
import { asFault, Fault, MAX_DEPTH } from './fault';
import type { Item, Path, Step } from './item';
import type { Model } from '../schema/model';
import { anywhere, mapsAccessors, shapesOf, type ValueType } from '../schema/shape';
import { layoutOf, memberTypeAt, typedMembers } from './members';
import { isRecord } from './value-classes';

// What an error may say of a hidden or encrypted value. The mapper's own messages print no value. But the keys of a map are
// part of it, and the message of someone else's function may quote it.

export const isSecret = ({ encrypted, hidden }: AttributeOptions): boolean => !!(encrypted || hidden);
export const holdsSecrets = anywhere(isSecret);
const holdsEncrypted = anywhere(({ encrypted }) => encrypted);
const showsObjectsToCode = anywhere(
  () => false,
  (shape) => shape.construct || shape.computed.length || mapsAccessors(shape),
);

/** The hidden values in a value, and the keys of their maps, as text. */
function hiddenTexts(type: ValueType, value: unknown, isHidden: boolean, depth: number): string[] {
  if (value == null || depth > MAX_DEPTH || !(isHidden || holdsSecrets(type))) return [];
  const hides = isHidden || !!type.options.hidden;
  const members = typedMembers(type, value);
  if (!members.length) return hides ? [isRecord(value) ? JSON.stringify(value) : String(value)] : [];
  const keys = hides && layoutOf(type, value) === 'map' ? members.map(([, , key]) => String(key)) : [];
  return [...keys, ...members.flatMap(([as, member]) => hiddenTexts(as, member, hides, depth + 1))];
}

/** Text between spaces, with nothing but its letters and digits, so that quoting and escaping make no difference. */
const wordsOf = (text: string) =>
  ` ${text
    .toLowerCase()
    .split(/[^\p{L}\p{N}]+/u)
    .filter(Boolean)
    .join(' ')} `;

/**
 * Whether what a user's function said of a value may be repeated. Its text is searched for the hidden values, since rules
 * and constructors of such classes have much to say that users need. With an encrypted one it is never repeated.
 */
export function mayRepeat(message: string, type: ValueType, value: unknown, isHidden = false): boolean {
  if (holdsEncrypted(type)) return false;
  const words = wordsOf(message);
  const isQuoted = (text: string) =>
    wordsOf(text).trim() ? words.includes(wordsOf(text)) : !!text && message.includes(text);
  return !hiddenTexts(type, value, isHidden, 0).some(
    (text) => isQuoted(text) || (text.length > 3 && message.includes(text)),
  );
}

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
export function secretOn(root: ValueType, path: Path): { type: ValueType; depth: number } | undefined {
  let types = [root];
  for (let depth = 0; depth <= path.length; depth++) {
    const type = types.find(({ options }) => isSecret(options));
    if (type) return { type, depth };
    types = types.flatMap((each) => typesAt(each, path[depth] ?? ''));
  }
  return undefined;
}

/** A path of properties, without the keys inside a secret. */
export function pathForErrors(root: ValueType, path: Path): Path {
  const secret = secretOn(root, path);
  return secret ? [...path.slice(0, secret.depth), ...declaredPath(secret.type, path.slice(secret.depth))] : path;
}

/** A fault inside a value of a type, with nothing of the secrets in it. Without `value`, no message is searched for them. */
export function redacted(type: ValueType, error: unknown, value?: unknown): unknown {
  if (!holdsSecrets(type)) return error;
  const { message, path, limit, cause } = asFault(error);
  const isOwn = isSecret(type.options);
  const isWithheld =
    cause !== undefined &&
    (isOwn || showsObjectsToCode(type)) &&
    (value === undefined || !mayRepeat(message, type, value));
  if (!isOwn && !isWithheld) return error;
  const unquoted = message.replace(QUOTED, (_, readings) => `the value${readings ? ' can be read in two ways' : ''}`);
  const fault = new Fault(isWithheld ? `it is not valid. ${WITHHELD}` : unquoted, undefined, limit);
  fault.path.push(...(isOwn ? declaredPath(type, path) : path));
  return fault;
}

/** An error that a hook, or a function like it, has thrown for a value. It goes to the caller as it is. */
export const thrownFor = (type: ValueType, value: unknown, error: unknown): unknown =>
  holdsSecrets(type) && !mayRepeat(messageOf(error), type, value) ? withhold(error) : error;

/** What an error may carry of an item or a row. */
export function withoutSecrets({ encrypted }: Model, item: Item): Item {
  if (!encrypted.length) return item;
  return Object.fromEntries(Object.entries(item).filter(([name]) => !encrypted.some((field) => field.name === name)));
}
