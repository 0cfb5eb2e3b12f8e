import * as sdk from '@aws-sdk/client-dynamodb';
import { InvalidValueError } from '../errors';

// The SDK's older releases have no vectors, so a named import of this command would keep the package from loading.
export const SearchVectorsCommand = sdk.SearchVectorsCommand;

/** An older SDK would leave a vector index out of a request, and say nothing. */
export function checkSdkHasVectors(): void {
  if (!SearchVectorsCommand)
    throw new InvalidValueError(
      undefined,
      'This release of @aws-sdk/client-dynamodb has no vector search. Install a newer one, such as 3.1189.0.',
    );
}
