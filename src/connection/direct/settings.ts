import { InvalidValueError, quote } from '../../errors';
import type { Operation } from '../operations';

/** Where a request goes. */
export interface Destination {
  region: string;
  /** Set where it is not AWS's own. */
  endpoint: URL | undefined;
  urlOf(operation: Operation): URL;
}

const DOMAINS: [regions: RegExp, domain: string][] = [
  [/^(us|us-gov|eu|ap|sa|ca|me|af|il|mx)-[a-z]+-\d+$/, 'amazonaws.com'],
  [/^cn-[a-z]+-\d+$/, 'amazonaws.com.cn'],
  [/^eusc-de-[a-z]+-\d+$/, 'amazonaws.eu'],
];

/** They would choose another host, and to pass over them could break a rule of compliance. */
const VARIANTS = ['AWS_USE_FIPS_ENDPOINT', 'AWS_USE_DUALSTACK_ENDPOINT'];

function refuse(problem: string): never {
  throw new InvalidValueError(undefined, `dynamapper/direct ${problem}`);
}

function ownEndpoint(given: string | URL): URL {
  const url = URL.canParse(String(given)) ? new URL(given) : undefined;
  return url && /^https?:$/.test(url.protocol)
    ? url
    : refuse('needs an endpoint that starts with https:// or http://.');
}

export function destinationOf(options: {
  region?: string | undefined;
  endpoint?: string | URL | undefined;
}): Destination {
  const { env } = process;
  const ignoresUrls = env.AWS_IGNORE_CONFIGURED_ENDPOINT_URLS === 'true';
  const configured = ignoresUrls ? undefined : env.AWS_ENDPOINT_URL_DYNAMODB || env.AWS_ENDPOINT_URL || undefined;
  const { region = env.AWS_REGION, endpoint: given = configured } = options;
  if (!region) refuse('has no Region. Set AWS_REGION, or pass region. It reads no profile.');
  if (typeof region !== 'string' || !/^[a-z\d-]+$/i.test(region))
    refuse(`needs a Region such as 'eu-west-1', not ${quote(region)}.`);
  if (given !== undefined) {
    const endpoint = ownEndpoint(given);
    return { region, endpoint, urlOf: () => endpoint };
  }
  const variant = VARIANTS.find((name) => env[name] === 'true');
  if (variant) refuse(`does not choose an endpoint by ${variant}. Pass that endpoint.`);
  const domain = DOMAINS.find(([regions]) => regions.test(region))?.[1];
  if (!domain) refuse(`knows no endpoint for the Region ${quote(region)}. Pass endpoint.`);
  const main = new URL(`https://dynamodb.${region}.${domain}`);
  const search = new URL(`https://search-${main.host}`);
  return { region, endpoint: undefined, urlOf: (operation) => (operation === 'SearchVectors' ? search : main) };
}

export function maxAttempts(): number {
  const attempts = Number(process.env.AWS_MAX_ATTEMPTS || 4);
  return Number.isInteger(attempts) && attempts > 0
    ? attempts
    : refuse('needs a whole number above 0 in AWS_MAX_ATTEMPTS.');
}
