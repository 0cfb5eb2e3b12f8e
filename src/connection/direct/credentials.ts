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

function checked(given: Partial<Credentials> | undefined, problem: string): Credentials {
  if (
    typeof given?.accessKeyId === 'string' &&
    typeof given.secretAccessKey === 'string' &&
    given.accessKeyId &&
    given.secretAccessKey
  )
    return given as Credentials;
  throw Object.assign(new Error(problem), { name: 'CredentialsProviderError' });
}

function fromEnvironment(): Credentials {
  const {
    AWS_ACCESS_KEY_ID: accessKeyId,
    AWS_SECRET_ACCESS_KEY: secretAccessKey,
    AWS_SESSION_TOKEN: sessionToken,
  } = process.env;
  return checked(
    { accessKeyId, secretAccessKey, sessionToken },
    'dynamapper/direct has no credentials. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, as Lambda does, or pass credentials. It looks nowhere else.',
  );
}

/** Keeps credentials until shortly before they expire. Requests that need new ones share one call. */
export class CredentialsCache {
  private current: Credentials | undefined;
  private loading: { since: number; credentials: Promise<Credentials> } | undefined;

  constructor(private readonly option: CredentialsOption = fromEnvironment) {}

  get(): Credentials | Promise<Credentials> {
    const { current, loading } = this;
    if (current && (!current.expiration || current.expiration.getTime() - Date.now() > RENEWAL_MILLIS)) return current;
    // A provider that hangs must not hold up later calls for ever.
    if (loading && Date.now() - loading.since < LIMITS.silenceMillis) return loading.credentials;
    const credentials = this.load().finally(() => (this.loading = undefined));
    this.loading = { since: Date.now(), credentials };
    return credentials;
  }

  private async load(): Promise<Credentials> {
    const { option } = this;
    const given = typeof option === 'function' ? await option() : option;
    return (this.current = checked(given, 'credentials must give an accessKeyId and a secretAccessKey.'));
  }

  /** For credentials that DynamoDB has called expired. Gives whether there may be others. */
  forget(refused: Credentials): boolean {
    if (this.current === refused) this.current = undefined;
    return typeof this.option === 'function';
  }
}
