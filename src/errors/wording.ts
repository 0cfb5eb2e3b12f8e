import type { AttributeValue } from '@aws-sdk/client-dynamodb';

const shorten = (text: string): string => (text.length > 100 ? `${text.slice(0, 100)}...` : text);

/** Quotes text for a message, so that it cannot forge log lines or flood them. */
export const quote = (text: unknown): string => JSON.stringify(shorten(String(text)));

export const messageOf = (error: unknown): string => String((error as Error | undefined)?.message ?? error);

export function formatPath(root: string, path: readonly (string | number)[]): string {
  let text = root;
  for (const step of path) {
    if (typeof step === 'number') text += `[${step}]`;
    else if (/^[\w$]{1,100}$/.test(step)) text += text ? `.${step}` : step;
    else text += `[${quote(step)}]`;
  }
  return text;
}

export function formatKey(key: Record<string, AttributeValue>): string {
  const parts = Object.entries(key).map(
    ([name, { S, N }]) => `${name}: ${N ?? (S === undefined ? '<bytes>' : quote(S))}`,
  );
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
