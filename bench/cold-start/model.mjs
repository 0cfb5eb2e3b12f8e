import { defineModel, embed } from '../../dist/index.mjs';
import { Address, Line, Order } from '../order.js';

// The model is declared here, since models.js would bring in other classes.
const [text, number] = [{ type: 'String' }, { type: 'Number' }];
defineModel(Address, { attributes: { street: text, city: text, zip: text } });
defineModel(Line, { attributes: { sku: text, quantity: number, price: number } });
defineModel(Order, {
  table: 'orders',
  hashKey: 'customerId',
  rangeKey: 'orderId',
  attributes: {
    customerId: text,
    orderId: text,
    status: text,
    total: number,
    currency: text,
    paid: { type: 'Boolean' },
    placedAt: { type: 'Date', format: 'iso' },
    note: text,
    email: text,
    tags: { type: 'Set', memberType: 'String' },
    address: embed(Address),
    lines: { type: 'List', memberType: embed(Line) },
    revision: number,
  },
});

export { Order };
