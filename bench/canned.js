const { Readable } = require('node:stream');
const { setTimeout } = require('node:timers/promises');

process.env.AWS_EC2_METADATA_DISABLED = 'true';
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

/** The options of a client that does all its work, but whose replies come from `answer` and not from a socket. */
function canned(answer, latency = 0) {
  return {
    endpoint: 'http://127.0.0.1:1',
    region: 'us-east-1',
    credentials: { accessKeyId: 'local', secretAccessKey: 'local' },
    requestHandler: {
      async handle({ headers, body }) {
        const reply = answer(headers['x-amz-target'].split('.')[1], () =>
          JSON.parse(typeof body === 'string' ? body : new TextDecoder().decode(body)),
        );
        if (latency) await setTimeout(latency);
        const bytes = Buffer.isBuffer(reply) ? reply : Buffer.from(JSON.stringify(reply));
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

module.exports = { canned };
