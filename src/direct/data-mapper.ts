import { directTransport, type DirectOptions } from '../connection/direct/transport';
import { brand, InvalidValueError } from '../errors';
import { checkOptions } from '../mapper/check-options';
import { Mapper } from '../mapper/mapper';
import type { DataMapperConfiguration as WithClient } from '../mapper/options';

/** The options of `new DataMapper`, with those of a connection in place of a client. */
export interface DataMapperConfiguration extends Omit<WithClient, 'client' | 'readClients'>, DirectOptions {}

/**
 * The same mapper, which signs and sends its requests itself, and so loads none of the AWS SDK.
 *
 * @example
 * ```ts
 * import { DataMapper } from 'dynamapper/direct';
 *
 * const mapper = new DataMapper();
 * ```
 */
export class DataMapper extends Mapper {
  static {
    brand(this, 'DirectDataMapper');
  }

  constructor(configuration: DataMapperConfiguration = {}) {
    const { client, readClients } = Object(configuration) as WithClient;
    if (client ?? readClients)
      throw new InvalidValueError(
        undefined,
        "dynamapper/direct takes no client. For one, import DataMapper from 'dynamapper'.",
      );
    checkOptions('direct DataMapper', configuration);
    const { region, endpoint, credentials, ...others } = configuration;
    super(others, directTransport({ region, endpoint, credentials }));
  }
}
