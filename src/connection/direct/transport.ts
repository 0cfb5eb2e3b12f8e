import { crc32 } from 'node:zlib';
import { InvalidValueError } from '../../errors';
import type { Attempts } from '../attempts';
import { backoff } from '../backoff';
import { errorName } from '../fate';
import type { Operation } from '../operations';
import type { Transport } from '../transport';
import { CredentialsCache, type Credentials, type CredentialsOption } from './credentials';
import { Pool, type Reply } from './http';
import { BASE_MILLIS, kindOf, MAX_MILLIS, RetryBudget, type Failure } from './retries';
import { destinationOf, maxAttempts, type Destination } from './settings';
import { signedHeaders } from './sign';
import { bodyOf, outputOf } from './wire';

export interface DirectOptions {
  /** The default is `AWS_REGION`. */
  region?: string | undefined;
  /** A URL. The default is `AWS_ENDPOINT_URL_DYNAMODB`, then `AWS_ENDPOINT_URL`, and then AWS's own for the Region. */
  endpoint?: string | URL | undefined;
  /** Credentials, or any of the SDK's providers. The default is those in the environment. */
  credentials?: CredentialsOption | undefined;
}

/** AWS refuses a signature that is five minutes off. */
const SKEW_MILLIS = 240_000;

class DirectClient {
  /** What others read of a client, as the SDK's has it. */
  readonly config: { systemClockOffset: number; region: string; endpoint: () => URL | undefined };
  private readonly destination: Destination;
  private readonly credentials: CredentialsCache;
  private readonly pool: Pool;
  private readonly budget = new RetryBudget();
  private readonly maxAttempts = maxAttempts();
  private isClosed = false;

  constructor(options: DirectOptions) {
    const { region, endpoint } = (this.destination = destinationOf(options));
    this.config = { systemClockOffset: 0, region, endpoint: () => endpoint };
    this.credentials = new CredentialsCache(options.credentials);
    this.pool = new Pool(endpoint?.protocol !== 'http:');
  }

  async send(operation: Operation, input: object, attempts: Attempts): Promise<object> {
    const { config, destination } = this;
    const { signal } = attempts;
    const request = { url: destination.urlOf(operation), region: destination.region, operation, body: bodyOf(input) };
    attempts.isWatched = true;
    for (let failure: Failure | undefined; ;) {
      const credentials = await this.credentials.get();
      const offset = config.systemClockOffset;
      const headers = signedHeaders(request, credentials, Date.now() + offset);
      attempts.begin();
      try {
        const reply = await this.pool.post(request.url, headers, request.body, signal);
        this.correctClock(reply);
        const output = outputOf(operation, input, reply, attempts.fast);
        this.budget.refund(failure);
        return output;
      } catch (error) {
        // The signal's reason is the caller's own, and says nothing of the request.
        if (signal?.aborted) throw error;
        attempts.fail(error);
        failure =
          this.renewsCredentials(error, credentials) || this.hadWrongTime(error, offset) ? 'transient' : kindOf(error);
        if (!failure || this.isClosed || attempts.count >= this.maxAttempts || !this.budget.spend(failure))
          throw Object.assign(error as Error, {
            $metadata: { ...(error as { $metadata?: object }).$metadata, attempts: attempts.count },
          });
        await backoff(attempts.count, BASE_MILLIS[failure], MAX_MILLIS, signal);
      }
    }
  }

  /** A reply that a cache has kept tells no time. */
  private correctClock({ headers: { date, age } }: Reply): void {
    const time = date && age === undefined ? Date.parse(date) : NaN;
    if (!Number.isNaN(time)) this.config.systemClockOffset = time - Date.now();
  }

  private renewsCredentials(error: unknown, refused: Credentials): boolean {
    return errorName(error).startsWith('ExpiredToken') && this.credentials.forget(refused);
  }

  /** Whether a request that was signed with some offset was refused for its time. */
  private hadWrongTime(error: unknown, offset: number): boolean {
    if (!/Signature|^Request(Expired|InTheFuture|TimeTooSkewed)$/.test(errorName(error))) return false;
    // A process that was frozen after it signed has the right offset, and a stale signature.
    return (
      Math.abs(this.config.systemClockOffset - offset) >= SKEW_MILLIS ||
      /Signature expired/.test((error as Error).message)
    );
  }

  destroy(): void {
    this.isClosed = true;
    this.pool.destroy();
  }
}

export function directTransport(options: DirectOptions): Transport {
  if (!crc32)
    throw new InvalidValueError(undefined, 'dynamapper/direct needs Node 20.15, 22.2 or later, to check replies.');
  return {
    newClient: () => new DirectClient(options),
    send: (client, operation, input, attempts) => (client as DirectClient).send(operation, input, attempts),
  };
}
