// What `dynamapper` stands for in test/suites/direct.js. A mapper that is given one of the tests' clients becomes a direct
// one for the same endpoint, so the same tests run on both transports.

import { BASE_MILLIS } from '../../src/connection/direct/retries';
import { DataMapper as DirectMapper } from '../../src/direct';
import { DataMapper as SdkMapper } from '../../src/index';
import { contextOf } from '../../src/mapper/context';

export * from '../../src/index';

// As the fault proxy's client does, this leaves out the pauses of up to seconds.
Object.assign(BASE_MILLIS, { throttling: 1, transient: 1 });

/** Tests watch and interrupt calls by middleware that sees only inputs and outputs, which can run around any transport. */
function throughMiddleware(client, operation, input, send) {
  const own = [];
  const add = (middleware, { step = 'initialize', name = '' } = {}) =>
    step === 'initialize' && !name.endsWith('Middleware') && own.push(middleware);
  client.middlewareStack.applyToStack({ add, addRelativeTo() {} });
  const last = async (args) => ({ output: await send(args.input) });
  const handler = own.reduceRight((next, middleware) => middleware(next, { commandName: `${operation}Command` }), last);
  return handler({ input }).then(({ output }) => output);
}

export const DataMapper = new Proxy(DirectMapper, {
  construct(_, [configuration], subclass) {
    const { client, ...others } = Object(configuration);
    const { endpoint, region, credentials, retryStrategy, ...special } = client?.testOptions ?? {};
    // What only the SDK has stays on the SDK.
    if (!endpoint || others.readClients || Object.keys(special).length)
      return Reflect.construct(SdkMapper, [configuration], subclass);
    const mapper = Reflect.construct(DirectMapper, [{ ...others, endpoint, region, credentials }], subclass);
    const { transport } = contextOf(mapper).connection;
    const { send } = transport;
    transport.send = (own, operation, input, attempts) =>
      throughMiddleware(client, operation, input, (sent) => send(own, operation, sent, attempts));
    return mapper;
  },
});
