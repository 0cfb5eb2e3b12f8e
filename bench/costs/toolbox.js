const { DynamoDBDocumentClient } = require('@aws-sdk/lib-dynamodb');
const toolbox = require('dynamodb-toolbox');
const { toolboxAttributes } = require('../peer-attributes');
const { INDEX } = require('./table');

const { $add, item, number, prefix, string } = toolbox;
const text = (name) => ({ name, type: 'string' });
const ABSENT = { condition: { attr: 'orderId', exists: false } };
const PRESENT = { condition: { attr: 'orderId', exists: true } };
const indexKeyOf = ({ status, placedAt }) => (status && placedAt ? `${status}#${placedAt}` : undefined);
const valuesOf = (order) => ({ ...order, tags: new Set(order.tags) });

module.exports = (client, name) => {
  const table = new toolbox.Table({
    name,
    documentClient: DynamoDBDocumentClient.from(client),
    partitionKey: text('pk'),
    sortKey: text('sk'),
    indexes: { [INDEX]: { type: 'global', partitionKey: text('gsi1pk'), sortKey: text('gsi1sk') } },
  });
  const orders = new toolbox.Entity({
    name: 'order',
    table,
    // The others store none.
    timestamps: false,
    schema: item({
      ...toolboxAttributes(require('dynamodb-toolbox')),
      customerId: string().key().savedAs('pk').transform(prefix('customer')),
      orderId: string().key().savedAs('sk').transform(prefix('order')),
      revision: number().updateDefault(() => $add(1)),
      gsi1pk: string()
        .hidden()
        .link(({ customerId }) => `customer#${customerId}`),
      gsi1sk: string().hidden().link(indexKeyOf).updateLink(indexKeyOf),
    }),
  });
  const get = async (key) => (await orders.build(toolbox.GetItemCommand).key(key).send()).Item;
  const update = (values, options = PRESENT) =>
    orders.build(toolbox.UpdateItemCommand).item(values).options(options).send();
  return {
    get,
    async page(customerId, status, limit) {
      const query = { index: INDEX, partition: `customer#${customerId}`, range: { beginsWith: `${status}#` } };
      return (await table.build(toolbox.QueryCommand).query(query).entities(orders).options({ limit }).send()).Items;
    },
    async getMany(keys) {
      const requests = keys.map((key) => orders.build(toolbox.BatchGetRequest).key(key));
      return (await toolbox.executeBatchGet(table.build(toolbox.BatchGetCommand).requests(...requests))).Responses[0];
    },
    create: (order) => orders.build(toolbox.PutItemCommand).item(valuesOf(order)).options(ABSENT).send(),
    setNote: (key, note) => update({ ...key, note }),
    addToTotal: (key, amount) => update({ ...key, total: $add(amount) }),
    async changeTotal(key, change) {
      const { total, revision } = await get(key);
      await update({ ...key, total: change(total) }, { condition: { attr: 'revision', eq: revision } });
    },
    // A link sees only what the update gives, so the other part is read first.
    async setStatus(key, status) {
      const { placedAt } = await get(key);
      await update({ ...key, status, placedAt }, { condition: { attr: 'placedAt', eq: placedAt } });
    },
    delete: (key) => orders.build(toolbox.DeleteItemCommand).key(key).send(),
    createAndSetNote: (order, key, note) =>
      toolbox.executeTransactWrite(
        orders.build(toolbox.PutTransaction).item(valuesOf(order)).options(ABSENT),
        orders
          .build(toolbox.UpdateTransaction)
          .item({ ...key, note })
          .options(PRESENT),
      ),
  };
};
