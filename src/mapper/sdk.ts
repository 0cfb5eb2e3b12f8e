import { NumberValueImpl } from '@aws-sdk/util-dynamodb';
import { sdkTransport } from '../connection/sdk/transport';
import type { Transport } from '../connection/transport';
import { NumberValue } from '../marshaller/value-classes';

/** The one way in to all that imports the SDK. The CommonJS build loads it at this call. */
export function useSdk(): Transport {
  // The SDK's `marshall` knows an exact number by its class.
  Object.setPrototypeOf(NumberValue.prototype, NumberValueImpl.prototype);
  return sdkTransport();
}
