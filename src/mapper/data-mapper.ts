import { brand } from '../errors';
import { checkOptions } from './check-options';
import { Mapper } from './mapper';
import type { DataMapperConfiguration } from './options';
import { useSdk } from './sdk';

/**
 * Reads and writes instances of mapped classes. It keeps no instances, so one mapper can serve a whole process.
 *
 * @example
 * ```ts
 * const mapper = new DataMapper({ client: new DynamoDBClient({}) });
 * const order = await mapper.get(Order, { customerId: 'c1', orderId: '2026-001' });
 * ```
 */
export class DataMapper extends Mapper {
  static {
    brand(this, 'DataMapper');
  }

  constructor(configuration: DataMapperConfiguration = {}) {
    checkOptions('DataMapper', configuration);
    super(configuration, useSdk());
  }
}
