import { attribute, embed, hashKey, rangeKey, table, versionAttribute } from 'dynamapper';

export class Line {
  @attribute() product!: string;
  @attribute({ min: 1 }) quantity!: number;
  @attribute() price!: number;
}

@table('orders')
export class Order {
  @hashKey() customerId!: string;
  @rangeKey() orderId!: string;
  @attribute() status: 'new' | 'paid' | 'cancelled' = 'new';
  @attribute({ type: 'Date', format: 'iso' }) placedAt!: Date;
  @attribute({ memberType: embed(Line) }) lines: Line[] = [];
  @versionAttribute() version?: number;

  total(): number {
    return this.lines.reduce((sum, { quantity, price }) => sum + quantity * price, 0);
  }
}
