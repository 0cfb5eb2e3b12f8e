const { Readable } = require('node:stream');
const { setTimeout } = require('node:timers/promises');

process.env.AWS_EC2_METADATA_DISABLED = 'true';
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

/** The options of a client for an endpoint on this host. */
const local = (endpoint) => ({
  endpoint,
  region: 'us-east-1',
  credentials: { accessKeyId: 'local', secretAccessKey: 'local' },
});

const operationOf = ({ headers }) => headers['x-amz-target'].split('.')[1];
const textOf = ({ body }) => (typeof body === 'string' ? body : new TextDecoder().decode(body));
const bytesOf = (reply) => Buffer.from(JSON.stringify(reply));

/**
 * The options of a client that does all its work, but whose replies come from `answer` and not from a socket. That gets
 * the operation, and functions for the request's input and its text.
 */
function canned(answer, latency = 0) {
  return {
    ...local('http://127.0.0.1:1'),
    requestHandler: {
      async handle(request) {
        const reply = answer(
          operationOf(request),
          () => JSON.parse(textOf(request)),
          () => textOf(request),
        );
        if (latency) await setTimeout(latency);
        // The SDK may change the class of the buffer that it gets, so it gets a view of its own.
        const bytes = Buffer.isBuffer(reply) ? reply.subarray() : bytesOf(reply);
        return {
          response: {
            statusCode: 200,
            headers: { 'content-type': 'application/x-amz-json-1.0' },
            body: Readable.from([bytes], { objectMode: false }),
          },
        };
      },
    },
  };
}

module.exports = { bytesOf, canned, local, operationOf, textOf };
