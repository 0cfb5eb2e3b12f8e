// A server with canned replies, in a process of its own, so that its work is not counted as the client's.
const { fork } = require('node:child_process');
const { once } = require('node:events');
const { createServer } = require('node:http');
const { crc32 } = require('node:zlib');
const { bytesOf } = require('./canned');
const { itemOf, numberOf } = require('./order');

const REPLIES = {
  GetItem: ({ Key }) => ({ Item: itemOf(numberOf(Key)) }),
  PutItem: () => ({}),
  BatchWriteItem: () => ({ UnprocessedItems: {} }),
  BatchGetItem: ({ RequestItems }) => ({
    Responses: { orders: RequestItems.orders.Keys.map((key) => itemOf(numberOf(key))) },
    UnprocessedKeys: {},
  }),
};

function serve() {
  let requests;
  const server = createServer(async (request, response) => {
    const operation = request.headers['x-amz-target'].split('.')[1];
    const input = JSON.parse(Buffer.concat(await request.toArray()));
    requests?.push({ operation, input });
    const body = bytesOf(REPLIES[operation](input));
    const headers = {
      'content-type': 'application/x-amz-json-1.0',
      'content-length': body.length,
      'x-amz-crc32': crc32(body),
    };
    response.writeHead(200, headers).end(body);
  });
  server.keepAliveTimeout = 0;
  server.listen(0, '127.0.0.1', () => process.send(server.address().port));
  process.on('disconnect', () => process.exit());
  // One message starts a record of the requests, and the next ends it.
  process.on('message', () => {
    process.send(requests ?? []);
    requests = requests ? undefined : [];
  });
}

/** Runs some work with the environment pointing at the server. `requestsOf` gives what a function has sent. */
async function withLoopback(work) {
  const child = fork(__filename, { execArgv: [] });
  const [port] = await once(child, 'message');
  const endpoint = `http://127.0.0.1:${port}`;
  Object.assign(process.env, {
    AWS_ENDPOINT_URL: endpoint,
    AWS_REGION: 'us-east-1',
    AWS_ACCESS_KEY_ID: 'local',
    AWS_SECRET_ACCESS_KEY: 'local',
  });
  for (const name of ['AWS_ENDPOINT_URL_DYNAMODB', 'AWS_PROFILE', 'AWS_SESSION_TOKEN']) delete process.env[name];
  const toggle = async () => (child.send('toggle'), (await once(child, 'message'))[0]);
  async function requestsOf(send) {
    await toggle();
    await send();
    return toggle();
  }
  try {
    return await work({ endpoint, requestsOf });
  } finally {
    child.disconnect();
  }
}

if (require.main === module) serve();

module.exports = { withLoopback };
