/** The fields by which errors of the SDK, of Node and of the DAX client differ. */
interface Failure {
  name?: string;
  message?: string;
  code?: unknown;
  syscall?: string;
  /** Set by the direct transport. */
  neverSent?: boolean;
  cause?: unknown;
  errors?: unknown[];
  $fault?: string;
  $metadata?: { httpStatusCode?: number; attempts?: number };
}

const THROTTLED = /^(ProvisionedThroughputExceededException|ThrottlingException|RequestLimitExceeded)$/;
const REFUSED =
  /^(ConditionalCheckFailed|TransactionCanceled|TransactionConflict|Validation|ResourceNotFound|AccessDenied|ItemCollectionSizeLimitExceeded|IdempotentParameterMismatch)Exception$/;
const NEVER_CONNECTED =
  /^(ECONNREFUSED|ERR_INVALID_CHAR|ConnectionRefused|UND_ERR_CONNECT_TIMEOUT|ENOTFOUND|EAI_AGAIN|ERR_TLS_CERT_ALTNAME_INVALID|CERT_HAS_EXPIRED|UNABLE_TO_VERIFY_LEAF_SIGNATURE|\w*SELF_SIGNED_CERT\w*)$/;
const LOST_BY_DAX = /^(Connection|NoRoute|EndOfStream|Decoder|MalformedResult)Exception$/;

/** `fetch` reports every failure of the network as a TypeError, with the real one as its cause. */
function failureOf(error: unknown): Failure {
  const failure = Object(error) as Failure;
  return failure.name === 'TypeError' && failure.cause ? (Object(failure.cause) as Failure) : failure;
}

/** The DAX client names every error "Error", and puts the kind in `code`. */
export function errorName(error: unknown): string {
  const { name = 'Error', code } = Object(error) as Failure;
  return name === 'Error' && typeof code === 'string' ? code : name;
}

export const isThrottle = (error: unknown): boolean =>
  THROTTLED.test(errorName(error)) || (Object(error) as Failure).$metadata?.httpStatusCode === 429;

/** The SDK also gives the name TimeoutError to a connection that the other side has reset. */
export function isTimeout(error: unknown): boolean {
  const { code, $metadata, message = '' } = failureOf(error);
  if (code === 'ConnectionException') return /timeout/i.test(message);
  if (code === 'ECONNRESET' || code === 'EPIPE') return false;
  return (
    /Timeout|Abort/.test(errorName(failureOf(error))) ||
    code === 'ETIMEDOUT' ||
    [408, 504].includes($metadata?.httpStatusCode ?? 0)
  );
}

export const wasAnswered = (error: unknown): boolean => !!(Object(error) as Failure).$metadata?.httpStatusCode;

export const attemptsOf = (error: unknown): number => (Object(error) as Failure).$metadata?.attempts ?? 1;

/** Whether an attempt surely changed nothing: the service turned it down, or it never had a connection. */
export function surelyNotApplied(error: unknown): boolean {
  const { code, syscall, neverSent, errors, message = '', $fault, $metadata } = failureOf(error);
  const name = errorName(error);
  const status = $metadata?.httpStatusCode;
  if (name === 'TransactionInProgressException' || status === 408) return false;
  if (status !== undefined) return status >= 400 && status < 500;
  if (neverSent) return true;
  if (errors?.length) return errors.every(surelyNotApplied);
  if (syscall === 'connect' || NEVER_CONNECTED.test(String(code)) || /did not establish a connection/.test(message))
    return true;
  return $fault === 'client' || REFUSED.test(name) || THROTTLED.test(name);
}

/** Whether an error comes from the network or the service's side, and so may pass. */
export function isTransient(error: unknown): boolean {
  const { code, $fault, $metadata } = failureOf(error);
  if (LOST_BY_DAX.test(String(code))) return true;
  const status = $metadata?.httpStatusCode ?? 0;
  const named = /^(TimeoutError|InternalServerError|ServiceUnavailable|TransactionInProgressException)/.test(
    errorName(error),
  );
  return (
    named ||
    status === 200 ||
    status === 408 ||
    status >= 500 ||
    $fault === 'server' ||
    /^(E|UND_ERR)[A-Z_]+$/.test(String(code))
  );
}
