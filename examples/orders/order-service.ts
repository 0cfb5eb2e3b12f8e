import { beginsWith, type DataMapper } from 'dynamapper';
import { Order } from './order';

export class OrderService {
  constructor(private readonly mapper: DataMapper) {}

  async load(orders: Iterable<Order>): Promise<number> {
    const { processed } = await this.mapper.batchPut(orders);
    return processed;
  }

  paidIn(year: number, customerId: string): AsyncIterable<Order> {
    return this.mapper.query(Order, { customerId, orderId: beginsWith(`${year}-`) }, { filter: { status: 'paid' } });
  }

  get(customerId: string, orderId: string): Promise<Order> {
    return this.mapper.get(Order, { customerId, orderId });
  }

  save(order: Order): Promise<Order> {
    return this.mapper.update(order);
  }
}
