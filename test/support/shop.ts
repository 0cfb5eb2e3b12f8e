import { attribute, embed, hashKey, rangeKey, table, versionAttribute } from 'dynamapper';

export class Address {
  @attribute({ attributeName: 'c' }) city: string;
  @attribute() zip: string;
}

export class Line {
  @attribute() sku: string;
  @attribute({ attributeName: 'q' }) qty: number;
}

@table('orders', {
  indexes: {
    byStatus: { hashKey: 'status', rangeKey: 'total' },
    byTotal: { type: 'local', rangeKey: 'total', projection: ['note'] },
    narrow: { hashKey: 'status', projection: 'keys' },
  },
})
export class Order {
  @hashKey() customerId: string;
  @rangeKey() orderId: string;
  @attribute() status: string;
  @attribute() total: number;
  @attribute() paid: number;
  @attribute() note: string;
  @attribute({ format: 'iso' }) placedAt: Date;
  @attribute() address: Address;
  @attribute({ memberType: embed(Line) }) lines: Line[];
  @attribute({ memberType: 'String' }) tags: Set<string>;
  @attribute() extra;
  @versionAttribute() version: number;
}

@table('accounts')
export class Account {
  @hashKey() id: string;
  @attribute() balance: number;
  @versionAttribute() version: number;
}
