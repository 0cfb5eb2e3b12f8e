import { conceal } from '../../errors';
import type { AttributeOptions, SetMemberType } from '../../schema/attribute-options';
import { declarationsOn } from '../../schema/declarations';
import { modelOfClass, type Model } from '../../schema/model';
import { DynamoDbSchema, DynamoDbTable } from '../../schema/protocols';
import type { TableOptions } from '../../schema/table-options';

// A draft is a class as data. The model that is checked and the code that is printed are both made from it.

export type DraftType = { nullable?: boolean; guess?: string } & (
  | { kind: 'String' | 'Number' | 'BigInt' | 'Decimal' | 'Boolean' | 'Binary' | 'Any' | 'Hash' | 'Collection' }
  | { kind: 'Date'; format: 'iso' | 'seconds' | 'millis' }
  | { kind: 'Vector'; dimensions: number }
  | { kind: 'Set'; of: SetMemberType }
  | { kind: 'List' | 'Record'; member: DraftType }
  | { kind: 'Document'; properties: DraftProperty[] }
);

export interface DraftProperty {
  property: string;
  attribute: string;
  type: DraftType;
  isOptional: boolean;
  isTtl?: boolean;
  /** Some items hold it only inside their keys. */
  isInKeys?: boolean;
  /** What every sampled item holds, and a new one must too. */
  initial?: string | number;
  notes: string[];
}

export interface Draft {
  /** What the class is named after. */
  title: string;
  layout: TableOptions;
  properties: DraftProperty[];
  notes: string[];
}

const schemaOf = (properties: DraftProperty[]): Record<string, AttributeOptions> =>
  Object.fromEntries(
    properties.map(({ property, attribute, type, isTtl }) => [
      property,
      { ...optionsOf(type), attributeName: attribute, ...(isTtl && { ttl: {} }) },
    ]),
  );

function optionsOf(type: DraftType): AttributeOptions {
  const options: AttributeOptions = { type: type.kind, ...(type.nullable && { nullable: true }) };
  if (type.kind === 'Date') options.format = type.format;
  if (type.kind === 'Vector') options.dimensions = type.dimensions;
  if (type.kind === 'Set') options.memberType = type.of;
  if ('member' in type) options.memberType = optionsOf(type.member);
  if (type.kind === 'Document') return { ...options, members: schemaOf(type.properties), valueConstructor: class {} };
  return options;
}

export function modelOfDraft({ layout, properties }: Pick<Draft, 'layout' | 'properties'>): Model {
  const type = conceal(class {}, 'name', 'Item');
  declarationsOn(type.prototype).table = layout;
  Object.assign(type.prototype, { [DynamoDbTable]: 'sample', [DynamoDbSchema]: schemaOf(properties) });
  return modelOfClass(type);
}
