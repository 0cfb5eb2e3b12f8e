import type { CreateTableInput, OnDemandThroughput, WarmThroughput } from '@aws-sdk/client-dynamodb';
import { checkArgument, checkCount, InvalidValueError } from '../errors';
import { badSchema } from '../schema/resolve-shape';
import type { Throughput, ThroughputSettings } from '../schema/table-options';

// Warm throughput and the caps of on-demand billing, which a table and each of its global indexes have.

export const THROUGHPUT_SETTINGS = ['warmThroughput', 'maxThroughput'] as const;

/** DynamoDB's names for the figures of reading and of writing. */
export const SIDES = [
  { side: 'read', capacity: 'ReadCapacityUnits', warm: 'ReadUnitsPerSecond', cap: 'MaxReadRequestUnits' },
  { side: 'write', capacity: 'WriteCapacityUnits', warm: 'WriteUnitsPerSecond', cap: 'MaxWriteRequestUnits' },
] as const;

export type Side = (typeof SIDES)[number];

/** A table or a global index, as it is declared or described. */
export interface Sized {
  IndexName?: string | undefined;
  ProvisionedThroughput?: Partial<CreateTableInput['ProvisionedThroughput']>;
  WarmThroughput?: WarmThroughput | undefined;
  OnDemandThroughput?: OnDemandThroughput | undefined;
}

const WARM_ON_DEMAND = { read: 12_000, write: 4_000 };

/** What a new table or index has unasked. */
const initialWarmth = ({ ProvisionedThroughput }: Sized, { side, capacity }: Side): number =>
  ProvisionedThroughput?.[capacity] || WARM_ON_DEMAND[side];

/** A cap that was cleared is described as -1. */
export function capOf({ OnDemandThroughput }: Sized, { cap }: Side): number {
  const units = OnDemandThroughput?.[cap] ?? -1;
  return units > 0 ? units : Infinity;
}

/** The figures that `unitsOf` gives under DynamoDB's names, or nothing, since DynamoDB fails on an empty object. */
function figures<Field extends 'warm' | 'cap'>(field: Field, unitsOf: (side: Side) => number | undefined) {
  const entries = SIDES.map((side) => [side[field], unitsOf(side)]).filter(([, units]) => Number.isFinite(units));
  return entries.length ? (Object.fromEntries(entries) as Partial<Record<Side[Field], number>>) : undefined;
}

export const warmInput = (unitsOf: (side: Side) => number | undefined): WarmThroughput | undefined =>
  figures('warm', unitsOf);

export const capsInput = (unitsOf: (side: Side) => number | undefined): OnDemandThroughput | undefined =>
  figures('cap', unitsOf);

function checkFigures(where: string, given: Throughput | undefined, takesInfinity: boolean): void {
  if (given === undefined) return;
  checkArgument(typeof given === 'object' && given !== null, given, `${where} must be an object of read and write`);
  if (given.read === undefined && given.write === undefined)
    throw new InvalidValueError(given, `${where} needs read, write or both, in units a second.`);
  for (const { side } of SIDES)
    if (!takesInfinity || given[side] !== Infinity) checkCount(`${where}.${side}`, given[side]);
}

export function checkThroughput(prefix: string, { warmThroughput, maxThroughput }: ThroughputSettings): void {
  checkFigures(`${prefix}warmThroughput`, warmThroughput, false);
  checkFigures(`${prefix}maxThroughput`, maxThroughput, true);
}

/** DynamoDB refuses a new table or index that asks for less warmth than it would have anyway. */
export const warmthBeyondInitial = (billing: Sized, unitsOf: (side: Side) => number | undefined) =>
  warmInput((side) => ((unitsOf(side) ?? 0) > initialWarmth(billing, side) ? unitsOf(side) : undefined));

/** `capacity` is set for provisioned billing. */
export function throughputInput(
  where: string,
  settings: ThroughputSettings,
  capacity: CreateTableInput['ProvisionedThroughput'],
) {
  const { warmThroughput, maxThroughput } = settings;
  if (maxThroughput && capacity)
    badSchema(where, 'maxThroughput applies only to on-demand billing. Remove it, or the provisioned capacity.');
  const WarmThroughput = warmthBeyondInitial({ ProvisionedThroughput: capacity }, ({ side }) => warmThroughput?.[side]);
  const OnDemandThroughput = capsInput(({ side }) => maxThroughput?.[side]);
  return {
    ...(capacity && { ProvisionedThroughput: capacity }),
    ...(WarmThroughput && { WarmThroughput }),
    ...(OnDemandThroughput && { OnDemandThroughput }),
  };
}
