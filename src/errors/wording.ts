import type { AttributeValue } from '@aws-sdk/client-dynamodb';

export const shorten = (text: string): string => (text.length > 100 ? `${text.slice(0, 100)}...` : text);

/** Quotes text for a message, so that it cannot forge log lines or flood them. */
export const quote = (text: unknown): string => JSON.stringify(shorten(String(text)));

export const WITHHELD = 'The message is withheld, since it may quote a hidden or encrypted value.';

const withheld = new WeakSet<object>();

/** Marks an error of a user's own, so that none of ours repeats what it says. */
export function withhold(error: unknown): unknown {
  const thrown = typeof error === 'object' && error ? error : new Error(String(error));
  withheld.add(thrown);
  return thrown;
}

export const isWithheld = (error: unknown): boolean => withheld.has(error as object);

export function messageOf(error: unknown): string {
  return isWithheld(error)
    ? `the class's own code threw. ${WITHHELD}`
    : String((error as Error | undefined)?.message ?? error);
}

export function formatPath(root: string, path: readonly (string | number)[]): string {
  let text = root;
  for (const step of path) {
    if (typeof step === 'number') text += `[${step}]`;
    else if (/^[\w$]{1,100}$/.test(step)) text += text ? `.${step}` : step;
    else text += `[${quote(step)}]`;
  }
  return text;
}

/** An attribute that is not enumerable holds a hidden value. */
export function formatKey(key: Record<string, AttributeValue>): string {
  const shown = new Map(
    Object.entries(key).map(([name, { S, N }]) => [name, N ?? (S === undefined ? '<bytes>' : quote(S))]),
  );
  const parts = Object.getOwnPropertyNames(key).map((name) => `${name}: ${shown.get(name) ?? '<hidden>'}`);
  return `{ ${parts.join(', ')} }`;
}

export const tagOf = (value: unknown): string => Object.prototype.toString.call(value).slice(8, -1);

/** Names the kind of a value without printing the value. */
export function describe(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  const kind =
    typeof value === 'object' ? tagOf(value).replace(/^(Object|Array)$/, (tag) => tag.toLowerCase()) : typeof value;
  return `${/^[aeio]/i.test(kind) ? 'an' : 'a'} ${kind}`;
}
