import type { KeySchemaElement, Projection, TableDescription } from '@aws-sdk/client-dynamodb';

// A declared index and a live one are compared by the text that a plan shows of each.

export type Definitions = Pick<TableDescription, 'AttributeDefinitions'>;

export const NEW_NAME = 'Store the new type under another name.';

export const typeIn = ({ AttributeDefinitions = [] }: Definitions, name: string | undefined): string | undefined =>
  AttributeDefinitions.find(({ AttributeName }) => AttributeName === name)?.AttributeType;

export const keysText = (keys: KeySchemaElement[] = [], source: Definitions): string =>
  keys
    .map(
      ({ AttributeName, KeyType }) => `${KeyType?.toLowerCase()} ${AttributeName} (${typeIn(source, AttributeName)})`,
    )
    .join(', ');

export const projectionText = ({ ProjectionType, NonKeyAttributes = [] }: Projection = {}): string =>
  [ProjectionType, ...NonKeyAttributes.toSorted()].join(' ');
