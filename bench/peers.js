const { DynamoDB, DynamoDBClient } = require('@aws-sdk/client-dynamodb');
const { DynamoDBDocumentClient } = require('@aws-sdk/lib-dynamodb');
const nova = require('@nova-odm/mapper');
const toolbox = require('dynamodb-toolbox');
const dynamoose = require('dynamoose');
const electro = require('electrodb');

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

/** The same order in each of the other libraries. */
function peers(options) {
  const client = () => new DynamoDBClient(options);
  const documents = () => DynamoDBDocumentClient.from(client());

  class NovaOrder {}
  const schema = attributes({
    text: () => ({ type: 'String' }),
    number: () => ({ type: 'Number' }),
    flag: { type: 'Boolean' },
    set: { type: 'Set', memberType: 'String' },
    map: (members) => ({ type: 'Document', members }),
    list: (memberType) => ({ type: 'List', memberType }),
  });
  [schema.customerId.keyType, schema.orderId.keyType] = ['HASH', 'RANGE'];
  Object.defineProperties(NovaOrder.prototype, {
    [nova.DynamoDbSchema]: { value: schema },
    [nova.DynamoDbTable]: { value: 'orders' },
  });

  const electroOrders = new electro.Entity(
    {
      model: { service: 'shop', entity: 'order', version: '1' },
      attributes: attributes({
        text: () => ({ type: 'string' }),
        number: () => ({ type: 'number' }),
        flag: { type: 'boolean' },
        set: { type: 'set', items: 'string' },
        map: (properties) => ({ type: 'map', properties }),
        list: (items) => ({ type: 'list', items }),
      }),
      indexes: {
        primary: {
          pk: { field: 'customerId', composite: ['customerId'] },
          sk: { field: 'orderId', composite: ['orderId'] },
        },
      },
    },
    { client: documents(), table: 'orders', ignoreOwnership: true },
  );

  const { string, number, boolean, set, map, list, item } = toolbox;
  const table = new toolbox.Table({
    name: 'orders',
    documentClient: documents(),
    partitionKey: { name: 'customerId', type: 'string' },
    sortKey: { name: 'orderId', type: 'string' },
  });
  const toolboxOrders = new toolbox.Entity({
    name: 'order',
    table,
    timestamps: false,
    entityAttribute: false,
    schema: item({
      ...attributes({ text: string, number, flag: boolean(), set: set(string()), map, list }),
      customerId: string().key(),
      orderId: string().key(),
    }),
  });

  dynamoose.aws.ddb.set(new DynamoDB(options));
  const dynamooseOrders = dynamoose.model(
    'orders',
    {
      ...attributes({
        text: () => String,
        number: () => Number,
        flag: Boolean,
        set: { type: Set, schema: [String] },
        map: (members) => ({ type: Object, schema: members }),
        list: (member) => ({ type: Array, schema: [member] }),
      }),
      customerId: { type: String, hashKey: true },
      orderId: { type: String, rangeKey: true },
    },
    { create: false, waitForActive: false },
  );

  return {
    sdk: client(),
    documents: documents(),
    novaMapper: new nova.DataMapper({ client: client() }),
    NovaOrder,
    electroOrders,
    toolboxOrders,
    table,
    dynamooseOrders,
  };
}

module.exports = { peers };
