const { defineModel, embed } = require('..');
const { Address, Line, Order } = require('./order');

class ValidatedOrder {}
class TemplatedOrder {}
class EncryptedOrder {}
class VersionedOrder {}
class DefaultedOrder {}
class InitializedOrder {
  status = 'new';
  note = '';
  tags = new Set();
  lines = [];
}
/** The items of the benchmark lack these two, so they keep their initial values. */
class ExtendedOrder {
  priority = 0;
  coupons = [];
}

const [text, number] = [{ type: 'String' }, { type: 'Number' }];
defineModel(Address, { attributes: { street: text, city: text, zip: text } });
defineModel(Line, { attributes: { sku: text, quantity: number, price: number } });
const fields = {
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
};
const keys = { table: 'orders', hashKey: 'customerId', rangeKey: 'orderId' };
defineModel(Order, { ...keys, attributes: fields });
defineModel(InitializedOrder, { ...keys, attributes: fields });
defineModel(ExtendedOrder, {
  ...keys,
  attributes: { ...fields, priority: number, coupons: { type: 'List', memberType: text } },
});
defineModel(VersionedOrder, { ...keys, attributes: { ...fields, revision: { ...number, versionAttribute: true } } });
const DefaultedAddress = defineModel(class DefaultedAddress {}, {
  attributes: { street: text, city: { ...text, defaultProvider: () => 'Oslo' }, zip: text },
});
defineModel(DefaultedOrder, { ...keys, attributes: { ...fields, address: embed(DefaultedAddress) } });
defineModel(ValidatedOrder, {
  ...keys,
  attributes: {
    ...fields,
    status: { ...text, required: true, enum: ['new', 'paid'] },
    total: { ...number, min: 0 },
    note: { ...text, trim: true, maxLength: 200 },
    email: { ...text, lowercase: true, match: /^\S+@\S+$/ },
  },
});
defineModel(EncryptedOrder, { ...keys, attributes: { ...fields, email: { ...text, encrypted: true } } });
defineModel(TemplatedOrder, {
  table: 'orders',
  entity: 'Order',
  attributes: fields,
  hashKey: { name: 'pk', template: 'customer#{customerId}' },
  rangeKey: { name: 'sk', template: 'order#{orderId}' },
  indexes: {
    byStatus: {
      hashKey: { name: 'gsi1pk', template: 'status#{status}' },
      rangeKey: { name: 'gsi1sk', template: '{placedAt}' },
    },
  },
});

module.exports = {
  Order,
  ValidatedOrder,
  TemplatedOrder,
  EncryptedOrder,
  VersionedOrder,
  InitializedOrder,
  ExtendedOrder,
  DefaultedOrder,
  fields,
};
