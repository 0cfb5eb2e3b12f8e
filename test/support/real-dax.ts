import { EventEmitter } from 'node:events';
import { daxStandIn } from './dax-stand-in';

const internal = (name) => require(`@amazon-dax-sdk/client-dax/src/${name}`);
const [DaxClient, DaxClientError, CborEncoder] = ['DaxClient', 'DaxClientError', 'CborEncoder'].map(internal);
const SENT = 'The request was encoded';

export const daxError = (code) => new DaxClientError('It failed.', code, true);

/** A connection that takes a request's bytes, and then breaks. */
function recordingTube(written) {
  const socket = new EventEmitter();
  return {
    socket,
    cbor: new CborEncoder(),
    write: (bytes) => void written.push(bytes),
    flush: () => setImmediate(() => socket.emit('error', new Error(SENT))),
    reauth: async () => undefined,
    setTimeout() {},
  };
}

/**
 * The real DAX client with no cluster behind it. Each request passes through its own retries, validation and encoder,
 * and is then answered by the engine behind `client`. `faults` are thrown after the engine has applied a request.
 */
export function realDax(client, config = {}) {
  const { Dax } = require('@amazon-dax-sdk/client-dax');
  const [written, faults] = [[], []];
  const pool = { alloc: async () => recordingTube(written), reset() {}, recycle() {} };
  const encoder = new DaxClient(pool, 'us-east-1', { onSuccessInReadRequest() {}, onErrorInReadRequest() {} }, 1000);
  encoder._defineAttributeListId = async () => 1;
  encoder._defineKeySchema = async (TableName) => {
    const { Table } = await client.describeTable({ TableName });
    return Table.KeySchema.map((key) =>
      Table.AttributeDefinitions.find((each) => each.AttributeName === key.AttributeName),
    );
  };
  const engine = daxStandIn(client);
  const answer = (operation) => async (input) => {
    await encoder[operation](input).catch((error) => error.message.includes(SENT) || Promise.reject(error));
    const output = await engine[operation](input);
    return faults.length ? Promise.reject(faults.shift()) : output;
  };
  const node = Object.fromEntries(Object.keys(engine).map((operation) => [operation, answer(operation)]));
  const cluster = {
    startup() {},
    close() {},
    startupComplete: () => true,
    readClient: () => node,
    leaderClient: () => node,
  };
  const dax = new Dax({ region: 'us-east-1', ...config }, cluster);
  // The client throws through an EventEmitter, which wraps an error that was made inside Jest's sandbox.
  for (const name of ['_makeReadRequestWithRetries', '_makeWriteRequestWithRetries']) {
    const request = dax[name];
    dax[name] = function (...args) {
      return request.apply(this, args).catch((error) => Promise.reject(error.context ?? error));
    };
  }
  return { dax, written, faults };
}
