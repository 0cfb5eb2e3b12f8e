const OPERATIONS = [
  'getItem',
  'putItem',
  'updateItem',
  'deleteItem',
  'query',
  'scan',
  'batchGetItem',
  'batchWriteItem',
  'transactGetItems',
  'transactWriteItems',
];

function checkRequest(value) {
  if (ArrayBuffer.isView(value)) {
    if (!Buffer.isBuffer(value)) throw new Error('Binary values must be Buffers');
  } else if (typeof value === 'object' && value) {
    for (const name in value) if (value.hasOwnProperty.call(value, name)) checkRequest(value[name]);
  }
}

/** Bytes come back as Buffers, and numbers may come in exponent form. */
function asDaxGives(value) {
  if (ArrayBuffer.isView(value)) return Buffer.from(value as Uint8Array);
  if (typeof value !== 'object' || !value) return value;
  if (typeof value.N === 'string')
    return { N: value.N.replace(/^(\d*[1-9])(0{3,})$/, (_, digits, zeros) => `${digits}E${zeros.length}`) };
  return Array.isArray(value)
    ? value.map(asDaxGives)
    : Object.fromEntries(Object.entries(value).map(([name, each]) => [name, asDaxGives(each)]));
}

/** Has the quirks of the DAX client, and passes its calls on to a real client. */
export function daxStandIn(client) {
  const unsupported = () => {
    throw new Error('Not supported by the DAX client');
  };
  const dax = {
    send: unsupported,
    describeTable: unsupported,
    createTable: unsupported,
    middlewareStack: { add: unsupported, addRelativeTo: unsupported },
    shutdown() {},
  };
  for (const operation of OPERATIONS) {
    dax[operation] = async ({ ReturnValuesOnConditionCheckFailure, ...input }) => {
      checkRequest(input);
      try {
        const { $metadata, ...output } = await client[operation](input);
        return asDaxGives(output);
      } catch ({ name, code, message, CancellationReasons }) {
        const cancellationReasons = CancellationReasons?.map((reason) => ({
          ...reason,
          Item: asDaxGives(reason.Item) ?? null,
        }));
        throw Object.assign(new Error(message), { code: code ?? name, cancellationReasons });
      }
    };
  }
  return dax;
}
