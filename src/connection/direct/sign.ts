import { sign } from 'aws4';
import type { OutgoingHttpHeaders } from 'node:http';
import type { Credentials } from './credentials';

export interface Unsigned {
  url: URL;
  region: string;
  operation: string;
  body: Buffer;
}

interface LambdaRuntime {
  awslambda?: { InvokeStore?: { getXRayTraceId(): string | undefined } };
}

/** Lambda stops a loop of invocations by this header. A runtime with several invocations at once keeps it in a store. */
function traceHeader(): OutgoingHttpHeaders | undefined {
  if (!process.env.AWS_LAMBDA_FUNCTION_NAME) return undefined;
  const id = (globalThis as LambdaRuntime).awslambda?.InvokeStore?.getXRayTraceId() ?? process.env._X_AMZN_TRACE_ID;
  return id && /^[ -~]+$/.test(id) ? { 'X-Amzn-Trace-Id': id } : undefined;
}

/** All the headers of a request that is made at a time. */
export function signedHeaders(
  { url, region, operation, body }: Unsigned,
  credentials: Credentials,
  time: number,
): OutgoingHttpHeaders {
  const headers = {
    Host: url.host,
    'Content-Type': 'application/x-amz-json-1.0',
    'X-Amz-Target': `DynamoDB_20120810.${operation}`,
    'X-Amz-Date': new Date(time).toISOString().replace(/[:-]|\.\d+/g, ''),
    'User-Agent': 'dynamapper',
    ...traceHeader(),
  };
  const path = url.pathname + url.search;
  return sign({ service: 'dynamodb', region, method: 'POST', path, headers, body }, credentials).headers!;
}
