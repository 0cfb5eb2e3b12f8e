import type { IncomingMessage } from 'node:http';
import {
  ConditionFailedError,
  InvalidItemError,
  InvalidValueError,
  UnknownOutcomeError,
  ValidationError,
} from 'dynamapper';

export interface Reply {
  status: number;
  body?: unknown;
  headers?: Record<string, string>;
}

export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

const MAX_BODY_BYTES = 64 * 1024;

export async function jsonBody(request: IncomingMessage): Promise<unknown> {
  if (!/^application\/(merge-patch\+)?json\b/i.test(request.headers['content-type'] ?? ''))
    throw new HttpError(415, 'The body must be JSON.');
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>)
    if ((size += chunk.length) <= MAX_BODY_BYTES) chunks.push(chunk);
  if (size > MAX_BODY_BYTES) throw new HttpError(413, 'The body is too large.');
  try {
    return JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(Buffer.concat(chunks)));
  } catch {
    throw new HttpError(400, 'The body is not valid JSON.');
  }
}

/** The version in If-Match, or nothing for `*`. */
export function versionIn({ headers }: IncomingMessage): number | undefined {
  const tag = headers['if-match'];
  if (tag === undefined) throw new HttpError(428, 'Send the ETag in If-Match, or * for any version.');
  if (tag === '*') return undefined;
  if (!/^"(0|[1-9]\d{0,14})"$/.test(tag)) throw new HttpError(412, 'If-Match holds no ETag of this issue.');
  return Number(tag.slice(1, -1));
}

const problem = (status: number, message: string, more?: object): Reply => ({ status, body: { message, ...more } });

export function replyFor(error: unknown): Reply {
  if (error instanceof HttpError) return problem(error.status, error.message);
  if (error instanceof ValidationError) return problem(422, 'The values break rules.', { issues: error.issues });
  // A stored item that does not fit is our fault, and not the client's.
  if (error instanceof InvalidValueError && !(error instanceof InvalidItemError)) return problem(400, error.message);
  if (error instanceof ConditionFailedError) {
    if (error.unique) return problem(409, 'A member has this e-mail address already.');
    if (error.reason === 'exists') return problem(409, 'It exists already.');
    if (error.reason === 'changed') return problem(409, 'Others keep changing it. Try again.');
    if (error.reason === 'version') return problem(412, 'It has changed. Read it again.');
    return problem(404, 'There is no such issue.');
  }
  console.error(error);
  if (error instanceof UnknownOutcomeError)
    return problem(503, 'It is not known whether this was saved. Read it again.');
  return problem(500, 'The server has failed.');
}
