import { createHash } from 'node:crypto';
import type { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { keysOf } from '../../features/features';
import type { Context } from '../../mapper/context';
import { lineage } from '../../schema/declarations';
import type { Model } from '../../schema/model';
import { shapesOf, typesIn, type Shape } from '../../schema/shape';
import type { BackfillOptions } from './options';

/** What a checkpoint was made for. Release 0.2 wrote the same `endpoint`, `arns` and `segment`. */
export interface Purpose {
  endpoint: string;
  /** Unset if a table cannot be described. */
  arns: string | undefined;
  segment: string | undefined;
  declaration: string;
  rewrite: string;
  dryRun: boolean;
}

function asJson(_name: string, value: unknown): unknown {
  if (typeof value === 'function' || typeof value === 'bigint' || value instanceof RegExp) return String(value);
  // What a schema library keeps inside a schema changes as that is used.
  return typeof value === 'object' && value && '~standard' in value ? 'schema' : value;
}

/** The source of a class and of those that it extends has its getters, methods and initial values. */
function describeShape({ type, fields, hooks, construct }: Shape): unknown {
  const classes = type ? lineage(type.prototype as object).map((level) => level.constructor) : [];
  // Only what the class declares counts, so that a release with a further kind of hook takes the same checkpoints.
  const declared = Object.entries(hooks).filter(([, methods]) => methods.length);
  return [classes, fields.map(({ property, name }) => [property, name]), declared, construct];
}

function describeModel({ root, options }: Model): string {
  // The types inside a type are listed in their turn, since a class may embed itself.
  const types = typesIn(root).map((type) => [
    type.kind,
    { ...type.options, members: undefined, memberType: undefined },
    type.kind === 'Union' && [...type.variants.keys()],
    shapesOf(type).map(describeShape),
  ]);
  return JSON.stringify([options, types], asJson);
}

async function endpointOf({ connection }: Context, table: string): Promise<string> {
  const { endpoint, region } = (connection.clients.main(table) as Partial<DynamoDBClient>).config ?? {};
  const url = typeof endpoint === 'function' ? await endpoint() : undefined;
  const fromEnvironment = process.env.AWS_ENDPOINT_URL_DYNAMODB ?? process.env.AWS_ENDPOINT_URL;
  const host = url
    ? `${url.hostname}${url.port ? `:${url.port}` : ''}`
    : fromEnvironment && new URL(fromEnvironment).host;
  return `${table} at ${host || 'AWS'} in ${typeof region === 'function' ? await region() : region}`;
}

async function arnOf({ descriptions }: Context, table: string, signal?: AbortSignal): Promise<string | undefined> {
  // The table may have been made anew since the mapper last looked.
  descriptions.delete(table);
  const description = await descriptions.get(table, signal);
  return description?.TableArn && `${description.TableArn} of ${description.CreationDateTime?.toISOString()}`;
}

export async function purposeOf(
  context: Context,
  tables: Map<string, Model[]>,
  { dryRun = false, rewrite = [], segment, totalSegments, abortSignal }: BackfillOptions,
): Promise<Purpose> {
  const names = [...tables.keys()].sort();
  const arns = await Promise.all(names.map((name) => arnOf(context, name, abortSignal)));
  const models = [...tables.values()].flat();
  const keyId = models.some(({ encrypted }) => encrypted.length) && keysOf(context).cipher?.current;
  const declaration = JSON.stringify([names.map((name) => tables.get(name)?.map(describeModel).sort()), keyId]);
  return {
    endpoint: (await Promise.all(names.map((name) => endpointOf(context, name)))).join(', '),
    arns: arns.every(Boolean) ? arns.join(', ') : undefined,
    segment: totalSegments === undefined ? undefined : `${segment}/${totalSegments}`,
    declaration: createHash('sha256').update(declaration).digest('base64url'),
    rewrite: [...new Set(rewrite)].sort().join(', '),
    dryRun,
  };
}
