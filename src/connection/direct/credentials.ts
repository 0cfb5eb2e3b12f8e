import { LIMITS } from '../transport';

/** What a request is signed with. */
export interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string | undefined;
  expiration?: Date | undefined;
}

/** Credentials, or a function that gives them, as any of the SDK's providers does. */
export type CredentialsOption = Credentials | (() => Credentials | PromiseLike<Credentials>);

const RENEWAL_MILLIS = 300_000;

const unusable = (message: string) => Object.assign(new Error(message), { name: 'CredentialsProviderError' });

function checked(given: Partial<Credentials> | undefined): Credentials {
  const { accessKeyId, secretAccessKey, sessionToken = '', expiration } = given ?? {};
  if (!accessKeyId || !secretAccessKey) throw unusable('credentials must give an accessKeyId and a secretAccessKey.');
  if (/[^ -~]/.test(accessKeyId + sessionToken))
    throw unusable(
      'The access key id or the session token has a line break, or another character that no header can hold.',
    );
  if (expiration && typeof expiration.getTime !== 'function')
    throw unusable('The expiration of credentials must be a Date.');
  return given as Credentials;
}

function fromEnvironment(): Credentials {
  const {
    AWS_ACCESS_KEY_ID: accessKeyId,
    AWS_SECRET_ACCESS_KEY: secretAccessKey,
    AWS_SESSION_TOKEN: sessionToken,
  } = process.env;
  if (accessKeyId && secretAccessKey) return { accessKeyId, secretAccessKey, sessionToken };
  throw unusable(
    'dynamapper/direct has no credentials. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, as Lambda does, or pass credentials. It looks nowhere else.',
  );
}

/** A provider that hangs would keep every request from being sent. */
function inTime<T>(answer: T | PromiseLike<T>): Promise<T> {
  let timer: NodeJS.Timeout;
  const late = new Promise<never>((_, reject) => {
    const message = `The credentials provider gave no answer in ${LIMITS.requestMillis / 1000} seconds.`;
    timer = setTimeout(() => reject(unusable(message)), LIMITS.requestMillis);
  });
  return Promise.race([answer, late]).finally(() => clearTimeout(timer));
}

/** Keeps credentials until shortly before they expire. Requests that need new ones share one call. */
export class CredentialsCache {
  // No log shows such fields.
  #current: Credentials | undefined;
  readonly #option: CredentialsOption;
  #loading: Promise<Credentials> | undefined;

  constructor(option: CredentialsOption = fromEnvironment) {
    this.#option = option;
  }

  get(): Credentials | Promise<Credentials> {
    const current = this.#current;
    if (current && (!current.expiration || current.expiration.getTime() - Date.now() > RENEWAL_MILLIS)) return current;
    return (this.#loading ??= this.load().finally(() => (this.#loading = undefined)));
  }

  private async load(): Promise<Credentials> {
    const option = this.#option;
    return (this.#current = checked(typeof option === 'function' ? await inTime(option()) : option));
  }

  /** For credentials that DynamoDB has called expired. Gives whether there may be others. */
  forget(refused: Credentials): boolean {
    if (this.#current === refused) this.#current = undefined;
    return typeof this.#option === 'function';
  }
}
