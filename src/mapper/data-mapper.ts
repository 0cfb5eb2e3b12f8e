import { brand } from '../errors';
import { contextOf } from './context';
import { WriteCalls } from './facade/write-calls';
import { requestsOf, type Requests } from './requests';

/**
 * Reads and writes instances of mapped classes. It keeps no instances, so one mapper can serve a whole process.
 *
 * @example
 * ```ts
 * const mapper = new DataMapper({ client: new DynamoDBClient({}) });
 * const order = await mapper.get(Order, { customerId: 'c1', orderId: '2026-001' });
 * ```
 */
export class DataMapper extends WriteCalls {
  static {
    brand(this, 'DataMapper');
  }

  /** Builds the SDK input of a call without sending it. */
  get requests(): Requests {
    return requestsOf(contextOf(this));
  }
}
