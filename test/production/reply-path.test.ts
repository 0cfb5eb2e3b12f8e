import { DynamoDBClient, GetItemCommand, PutItemCommand, QueryCommand } from '@aws-sdk/client-dynamodb';
import { mockClient } from 'aws-sdk-client-mock';
import { DataMapper, toItem } from 'dynamapper';
import { connection, harness, make, newClient, newId } from '../support/engine';
import { Order } from '../support/shop';

const { mapper, mapperWith } = harness(Order);
const order = () =>
  make(Order, {
    customerId: newId(),
    orderId: 'å😀',
    extra: { list: [Buffer.from([0, 255])], text: '"B": "not bytes"' },
  });

it("shows the user's middleware the whole output, with bytes decoded", async () => {
  const [client, saved, seen] = [newClient(), await mapper.put(order()), []];
  for (const step of ['initialize', 'deserialize'] as const) {
    client.middlewareStack.add(
      (next) => async (args) => {
        const result = await next(args);
        seen.push(result.output);
        return result;
      },
      { step, priority: 'high' } as never,
    );
  }
  expect(await mapperWith({ client }).get(saved)).toEqual(saved);
  const plain = await newClient().getItem(mapper.requests.get(saved));
  expect(seen.map(({ Item, $metadata }) => [Item, $metadata.httpStatusCode])).toEqual([
    [plain.Item, 200],
    [plain.Item, 200],
  ]);
});

it('works with a handler whose bodies are web streams', async () => {
  const saved = await mapper.put(order());
  const real = newClient().config.requestHandler;
  const requestHandler = {
    async handle(request) {
      const { response } = await real.handle(request, {});
      return { response: { ...response, body: new Blob(await response.body.toArray()).stream() } };
    },
  };
  const streamCollector = async (stream) => new Uint8Array(await new Response(stream).arrayBuffer());
  expect(await mapperWith({ client: newClient({ requestHandler, streamCollector }) }).get(saved)).toEqual(saved);
});

it('works with aws-sdk-client-mock', async () => {
  const client = new DynamoDBClient(connection);
  const [mock, one] = [mockClient(client), order()];
  mock
    .on(GetItemCommand)
    .resolves({ Item: toItem(one) })
    .on(QueryCommand)
    .resolves({ Items: [toItem(one)] });
  const mocked = new DataMapper({ client });
  expect([await mocked.get(one), await mocked.query(Order, { customerId: 'c' }).toArray()]).toEqual([one, [one]]);
  expect((await mocked.put(one)).version).toBe(0);
  expect(mock.commandCalls(PutItemCommand)).toHaveLength(1);
  mock.on(PutItemCommand).rejects({ name: 'ConditionalCheckFailedException' });
  await expect(mocked.put(one)).rejects.toMatchObject({ name: 'ConditionalCheckFailedException' });
});
