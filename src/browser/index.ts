// What a bundler takes for a browser: all that declares a class or converts its JSON, and nothing that needs Node.

export { defineModel, table } from '../decorators/classes';
export * from '../decorators/properties';
export { InvalidSchemaError, InvalidValueError, LimitExceededError } from '../errors';
export { BinarySet, NumberValue, NumberValueSet } from '../marshaller/value-classes';
export { fromPlain } from '../plain/from-plain';
export { toPlain } from '../plain/json';
export { jsonSchema } from '../plain/json-schema';
export { changesFromPlain } from '../plain/merge-patch';
export { DynamoDbKeys, DynamoDbSchema, DynamoDbTable, embed, getSchema, getTableName } from '../schema/protocols';
