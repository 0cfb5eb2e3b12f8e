const { DynamoDB, DynamoDBClient } = require('@aws-sdk/client-dynamodb');
const { DynamoDBDocumentClient } = require('@aws-sdk/lib-dynamodb');
const nova = require('@nova-odm/mapper');
const toolbox = require('dynamodb-toolbox');
const dynamoose = require('dynamoose');
const electro = require('electrodb');
const { attributes, electroOrdersOf, toolboxOrdersOf } = require('./peer-attributes');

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

  const electroOrders = electroOrdersOf(electro, documents());
  const toolboxOrders = toolboxOrdersOf(toolbox, documents());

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
    table: toolboxOrders.table,
    dynamooseOrders,
  };
}

module.exports = { peers };
