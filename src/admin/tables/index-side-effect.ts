import type { AttributeDefinition, KeySchemaElement } from '@aws-sdk/client-dynamodb';
import type { Model } from '../../schema/model';
import { scalarOf } from '../../schema/resolve-keys';
import type { Field } from '../../schema/shape';

const MAY_BE_ANY = ['Any', 'Inferred', 'Custom'];

function clashes({ type }: Field, wanted: string | undefined): boolean {
  if (type.options.nullable) return true;
  const stored = type.options.encrypted ? 'B' : scalarOf(type);
  return stored ? stored !== wanted : !MAY_BE_ANY.includes(type.kind);
}

/** An index binds every item of its table. Says which classes store one of its keys with another type, if any do. */
export function indexSideEffect(
  models: Model[],
  keys: KeySchemaElement[] = [],
  definitions: AttributeDefinition[] = [],
): string | undefined {
  const places = keys.flatMap(({ AttributeName }) => {
    const wanted = definitions.find((each) => each.AttributeName === AttributeName)?.AttributeType;
    // A class that declares the index leaves out a NULL.
    const declares = ({ indexes }: Model) =>
      [...indexes.values()].some((index) => index.keys.some(({ name }) => name === AttributeName));
    return models
      .filter((model) => !declares(model))
      .flatMap(({ label, shape }) =>
        shape.fields
          .filter((field) => field.name === AttributeName && clashes(field, wanted))
          .map(({ property }) => `${label}.${property}`),
      );
  });
  if (!places.length) return undefined;
  return `DynamoDB will then refuse writes of ${places.join(' and ')}, which is stored under the name of a key with another type, or as NULL. Give the index a template key`;
}
