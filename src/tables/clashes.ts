import { formatOf } from '../schema/dates';
import { indexKeysOf, type Model } from '../schema/model';
import { scalarOf } from '../schema/resolve-keys';
import { badSchema } from '../schema/resolve-shape';
import type { Field } from '../schema/shape';

// A TTL and an index belong to the table, so they also bind a class that only stores an attribute of the same name.

const MAY_BE_NUMBER = ['Number', 'BigInt', 'Decimal', 'Any', 'Inferred'];
const MAY_BE_ANY = ['Any', 'Inferred', 'Custom'];
const MAY_BE_LIST = [...MAY_BE_ANY, 'List', 'Tuple', 'Collection'];

function mayBeSeconds({ type }: Field): boolean {
  const { kind, options } = type;
  if (kind === 'Custom') return (options.attributeType ?? 'N') === 'N';
  return kind === 'Date' ? formatOf(type) === 'seconds' : MAY_BE_NUMBER.includes(kind);
}

function isOtherThan(wanted: string, { type }: Field): boolean {
  if (type.options.nullable) return true;
  const stored = type.options.encrypted ? 'B' : scalarOf(type);
  return stored ? stored !== wanted : !MAY_BE_ANY.includes(type.kind);
}

function isOtherThanVector(dimensions: number, { type: { kind, options } }: Field): boolean {
  if (options.nullable || options.encrypted) return true;
  return kind === 'Vector' ? options.dimensions !== dimensions : !MAY_BE_LIST.includes(kind);
}

function checkPair(owner: Model, other: Model): void {
  for (const field of other.shape.fields) {
    const [both, place] = [`${owner.label} and ${other.label}`, `${other.label}.${field.property}`];
    if (field.name === owner.ttl?.name && !other.ttl && mayBeSeconds(field))
      badSchema(
        both,
        `the table's TTL would also delete items by ${place}. Declare that as a TTL, or store it under another name.`,
      );

    const searched = [...owner.vectorIndexes.values()].find(({ vector }) => vector.name === field.name);
    if (searched && isOtherThanVector(searched.dimensions, field))
      badSchema(
        both,
        `DynamoDB would refuse writes of ${place}, since index ${searched.name} takes only a vector of ${searched.dimensions} dimensions under that name. Store it under another.`,
      );

    const scalar = indexKeysOf(owner).find(({ name }) => name === field.name)?.scalar;
    // A class that declares the index leaves out a NULL.
    if (scalar && isOtherThan(scalar, field) && !indexKeysOf(other).some(({ name }) => name === field.name))
      badSchema(
        both,
        `DynamoDB would refuse writes of ${place}, which is stored under the name of an index key with another type, or as NULL. Give the index a template key, or store that under another name.`,
      );
  }
}

export function checkClashes(models: Model[]): void {
  for (const owner of models) for (const other of models) if (other !== owner) checkPair(owner, other);
}
