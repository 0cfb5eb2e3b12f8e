import { createHash } from 'node:crypto';
import type { DynamoDBClient, TableDescription } from '@aws-sdk/client-dynamodb';
import { InvalidValueError } from '../errors';
import { peek } from '../marshaller/members';
import type { Context } from '../mapper/context';
import { instantiate } from '../marshaller/construct';
import { getEntry } from '../marshaller/item';
import { hasInitialValue } from '../schema/attribute-options';
import { marksOf, type Model } from '../schema/model';
import type { Template } from '../schema/resolve-keys';
import type { Field } from '../schema/shape';
import type { SegmentOptions } from './pace';
import { keysOf } from '../features/features';

// A checkpoint says which items are done. That holds only for the same tables and the same work, so it says those too.
// docs/formats.md describes it.

export type Checkpoint = Record<string, string | null>;

// No table can have these names.
const MADE_FOR = '#for';
const INVALID = '#invalid';

/** The checkpoint is for these very tables, and what it calls done was done for other classes. */
export class OutdatedCheckpoint extends InvalidValueError {}

interface Purpose {
  /** For each table, where it is. */
  endpoint: string;
  /** Their ARNs and times of creation. Unset if the tables cannot be described. */
  arns?: string | undefined;
  /** A digest. */
  classes: string;
  /** A digest. */
  inputs?: string | undefined;
  dryRun: boolean;
  /** Such as `3/16`. Unset for a whole table. */
  segment?: string | undefined;
}

const plainnessOf = (template: Template) =>
  (['escape', 'encodeNumbers'] as const).filter((option) => template[option] === false);

type Work = SegmentOptions & {
  checkpoint?: Checkpoint | undefined;
  dryRun?: boolean | undefined;
  abortSignal?: AbortSignal | undefined;
};

/** All that decides what a backfill does to an item, but for the code of functions, which a build may change. */
function workOf(model: Model, keyId: string | undefined): unknown {
  const { shape, upgrades, templates, unique, encrypted } = model;
  const isSwept = ({ type: { options }, writable }: Field) =>
    options.required || options.computed || options.encrypted || !writable;
  const fresh = instantiate(shape);
  const attributes = shape.fields
    .filter(isSwept)
    .map(({ name, property, type: { kind, options } }) =>
      JSON.stringify([
        name,
        kind,
        options.format,
        !!options.required,
        hasInitialValue(options) || peek(fresh, { property }) !== undefined,
        options.computed?.from,
        !!options.encrypted,
      ]),
    );
  return [
    marksOf(model),
    upgrades.length,
    attributes.sort(),
    templates.map(({ name, template }) => [name, template!.template, template!.casing, ...plainnessOf(template!)]),
    unique.map((fields) => fields.map(({ name }) => name)),
    encrypted.length ? keyId : undefined,
    ...[...model.indexes.values()].flatMap(({ name, when }) =>
      when ? [[name, when.inputs?.map((each) => each.name)]] : [],
    ),
  ];
}

/** How the values are stored from which others are derived. A getter, or a `when` with no `from`, may read any. */
function inputsOf({ shape: { fields }, templates, indexes }: Model): unknown {
  const inputs = new Set([
    ...templates.flatMap(({ parts }) => parts),
    ...[...indexes.values()].flatMap(({ when }) => (when ? (when.inputs ?? fields) : [])),
    ...fields.flatMap(({ writable, type: { options } }) =>
      writable ? fields.filter(({ property }) => options.computed?.from.includes(property)) : fields,
    ),
  ]);
  return [...inputs]
    .map(({ property, name, type: { kind, options } }) =>
      JSON.stringify([property, name, kind, options.format, options.trim, options.lowercase, options.uppercase]),
    )
    .sort();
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

const identityOf = (table: TableDescription | undefined) =>
  table?.TableArn && `${table.TableArn} of ${table.CreationDateTime?.toISOString()}`;

async function purposeOf(
  context: Context,
  tables: Map<string, Model[]>,
  { dryRun = false, segment, totalSegments, abortSignal }: Work,
): Promise<Purpose> {
  const names = [...tables.keys()].sort();
  function digestOf(describe: (model: Model) => unknown): string {
    const texts = names.map((name) =>
      tables
        .get(name)!
        .map((model) => JSON.stringify(describe(model)))
        .sort(),
    );
    return createHash('sha256').update(JSON.stringify(texts)).digest('base64url').slice(0, 16);
  }
  const arns = await Promise.all(
    names.map(async (name) => identityOf(await context.descriptions.get(name, abortSignal))),
  );
  return {
    endpoint: (await Promise.all(names.map((name) => endpointOf(context, name)))).join(', '),
    arns: arns.every(Boolean) ? arns.join(', ') : undefined,
    classes: digestOf((model) => workOf(model, keysOf(context).cipher?.current)),
    inputs: digestOf(inputsOf),
    dryRun,
    segment: totalSegments === undefined ? undefined : `${segment}/${totalSegments}`,
  };
}

const OTHER_CLASSES = 'for other classes, or the classes or the current key have changed since';

function differenceOf(text: string, now: Purpose): string | undefined {
  let then: Partial<Purpose>;
  try {
    then = Object(JSON.parse(text)) as Partial<Purpose>;
  } catch {
    return 'by something else than a backfill';
  }
  if (then.endpoint !== now.endpoint) return `for ${then.endpoint}, and this backfill is for ${now.endpoint}`;
  if (then.arns && now.arns && then.arns !== now.arns) return `for ${then.arns}, and this backfill is for ${now.arns}`;
  if (then.segment !== now.segment) return then.segment ? `for segment ${then.segment}` : 'for all segments';
  if (then.classes !== now.classes || (then.inputs && then.inputs !== now.inputs)) return OTHER_CLASSES;
  return then.dryRun && !now.dryRun ? 'by a dry run, which wrote nothing' : undefined;
}

/** The checkpoint to start from. One that does not say what it was made for is taken at its word. */
export async function openCheckpoint(context: Context, tables: Map<string, Model[]>, work: Work): Promise<Checkpoint> {
  const purpose = await purposeOf(context, tables, work);
  const given = work.checkpoint;
  const text = given && getEntry(given, MADE_FOR);
  const difference = text && differenceOf(text, purpose);
  if (difference)
    throw new (difference === OTHER_CLASSES ? OutdatedCheckpoint : InvalidValueError)(
      given,
      `The checkpoint was made ${difference}. To resume from it would skip items, so remove it and start again.`,
    );
  return { ...given, [MADE_FOR]: JSON.stringify(purpose) };
}

/** How many items were left as invalid before a checkpoint. */
export const invalidBefore = (checkpoint: Checkpoint): number => Number(checkpoint[INVALID] ?? 0) || 0;

/** The checkpoint after a page. With no cursor, the table is done. */
export function advanced(
  checkpoint: Checkpoint,
  table: string,
  cursor: string | undefined,
  invalid: number,
): Checkpoint {
  return { ...checkpoint, [table]: cursor ?? null, ...(invalid ? { [INVALID]: String(invalid) } : undefined) };
}
