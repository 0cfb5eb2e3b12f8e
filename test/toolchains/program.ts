import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import {
  attribute,
  beforeSave,
  createdAt,
  DataMapper,
  embed,
  hashKey,
  rangeKey,
  table,
  toItem,
  versionAttribute,
} from 'dynamapper';

class Line {
  @attribute() quantity?: number;
}

class Base {
  @hashKey() id?: string;
  @versionAttribute() version?: number;
}

@table('toolchain', { indexes: { byName: { hashKey: 'name' } } })
class Order extends Base {
  @rangeKey({ type: 'Number' }) number?: number;
  @attribute({ attributeName: 'n' }) name?: string;
  @attribute() open?: boolean;
  @attribute() list?: string[];
  @attribute() map?: { a: number };
  @attribute() tags?: Set<string>;
  @attribute({ memberType: embed(Line) }) lines?: Line[];
  @attribute({ format: 'iso' }) at?: Date;
  @attribute({ hidden: true }) secret?: string;
  @attribute() untyped?: Date;
  @createdAt() created?: Date;

  @beforeSave() tidy() {
    this.name = this.name?.trim();
  }
}

async function main() {
  const client = new DynamoDBClient({});
  const mapper = new DataMapper({ client, tableNamePrefix: process.argv[2] });
  await mapper.createTable(Order);
  await mapper.create(Order, {
    id: 'a',
    number: 1,
    name: ' x ',
    open: true,
    list: ['l'],
    map: { a: 1 },
    tags: new Set(['t']),
    lines: [{ quantity: 2 }],
    at: new Date(0),
    secret: 's',
    created: new Date(1000),
  });
  const order = await mapper.get(Order, { id: 'a', number: 1 });
  const untyped = await mapper.patch(Order, order, { untyped: new Date(2000) }).then(
    (saved) => toItem(saved).untyped,
    (error: Error) => error.message,
  );
  const isInstance = order instanceof Order && order.lines![0] instanceof Line;
  console.log(
    JSON.stringify({ item: toItem(order), isInstance, showsSecret: JSON.stringify(order).includes('secret'), untyped }),
  );
  client.destroy();
}
void main();
