// The order in other libraries. Each is handed in, so that a cold start loads only its own.

const each = (names, make) => Object.fromEntries(names.map((name) => [name, make()]));

/** The order's attributes, given a library's words for their types. */
const attributes = ({ text, number, flag, set, map, list }) => ({
  ...each(['customerId', 'orderId', 'status', 'currency', 'placedAt', 'note', 'email'], text),
  ...each(['total', 'revision'], number),
  paid: flag,
  tags: set,
  address: map(each(['street', 'city', 'zip'], text)),
  lines: list(map({ sku: text(), ...each(['quantity', 'price'], number) })),
});

const electroAttributes = () =>
  attributes({
    text: () => ({ type: 'string' }),
    number: () => ({ type: 'number' }),
    flag: { type: 'boolean' },
    set: { type: 'set', items: 'string' },
    map: (properties) => ({ type: 'map', properties }),
    list: (items) => ({ type: 'list', items }),
  });

const toolboxAttributes = ({ string, number, boolean, set, map, list }) =>
  attributes({ text: string, number, flag: boolean(), set: set(string()), map, list });

const electroOrdersOf = ({ Entity }, client) =>
  new Entity(
    {
      model: { service: 'shop', entity: 'order', version: '1' },
      attributes: electroAttributes(),
      indexes: {
        primary: {
          pk: { field: 'customerId', composite: ['customerId'] },
          sk: { field: 'orderId', composite: ['orderId'] },
        },
      },
    },
    { client, table: 'orders', ignoreOwnership: true },
  );

function toolboxOrdersOf(toolbox, documentClient) {
  const { string, item } = toolbox;
  const table = new toolbox.Table({
    name: 'orders',
    documentClient,
    partitionKey: { name: 'customerId', type: 'string' },
    sortKey: { name: 'orderId', type: 'string' },
  });
  return new toolbox.Entity({
    name: 'order',
    table,
    timestamps: false,
    entityAttribute: false,
    schema: item({
      ...toolboxAttributes(toolbox),
      customerId: string().key(),
      orderId: string().key(),
    }),
  });
}

module.exports = { attributes, electroAttributes, electroOrdersOf, toolboxAttributes, toolboxOrdersOf };
