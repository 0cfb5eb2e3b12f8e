import type { AttributeValue, GetItemInput } from '@aws-sdk/client-dynamodb';
import { brand, conceal, concealValue } from './brand';
import { formatKey } from './wording';

/** A class or schema cannot be mapped as it is declared. */
export class InvalidSchemaError extends Error {
  static {
    brand(this, 'InvalidSchemaError');
  }
  override name = 'InvalidSchemaError';
  /** The declaration at fault. */
  declare readonly node: unknown;

  constructor(node: unknown, message?: string) {
    super(message);
    conceal(this, 'node', node);
  }
}

/** A value or an argument cannot be used. Nothing was written. */
export class InvalidValueError extends Error {
  static {
    brand(this, 'InvalidValueError');
  }
  override name = 'InvalidValueError';
  /** The value at fault. It is not enumerable, which keeps it out of logs. */
  declare readonly invalidValue: unknown;

  constructor(invalidValue: unknown, message?: string, options?: { cause?: unknown }) {
    super(message, options);
    concealValue(this, 'invalidValue', invalidValue);
  }
}

/** A request would pass one of DynamoDB's limits, so it was not sent. */
export class LimitExceededError extends InvalidValueError {
  static {
    brand(this, 'LimitExceededError');
  }
  override name = 'LimitExceededError';
}

/** A cursor is malformed, oversized, altered or from another query. */
export class InvalidCursorError extends InvalidValueError {
  static {
    brand(this, 'InvalidCursorError');
  }
  override name = 'InvalidCursorError';
}

/** A stored item does not fit its class. */
export class InvalidItemError extends InvalidValueError {
  static {
    brand(this, 'InvalidItemError');
  }
  override name = 'InvalidItemError';
  /** The item as it is stored. */
  declare readonly item: Record<string, AttributeValue>;

  constructor(
    problem: string,
    item: Record<string, AttributeValue>,
    readonly key: Record<string, AttributeValue>,
    readonly path: string,
    readonly table?: string,
    options?: { cause?: unknown },
  ) {
    super(item, `${problem} (Item ${formatKey(key)}${table ? ` of table ${table}` : ''}.)`, options);
    concealValue(this, 'item', item);
  }
}

/** One broken rule. `path` is a property path such as `lines[2].price`, or empty for the whole instance. */
export interface ValidationIssue {
  path: string;
  rule: string;
  message: string;
}

/** An instance or a change breaks rules of its class. Nothing was written. */
export class ValidationError extends InvalidValueError {
  static {
    brand(this, 'ValidationError');
  }
  override name = 'ValidationError';

  constructor(
    className: string,
    readonly issues: ValidationIssue[],
  ) {
    const lines = issues.map(({ path, message }) => `${className}${path && '.'}${path}: ${message}`);
    super(undefined, lines.join('\n'));
  }
}

/** `get` found no item with the key. */
export class ItemNotFoundException extends Error {
  static {
    brand(this, 'ItemNotFoundException');
  }
  override name = 'ItemNotFoundException';

  constructor(
    readonly itemSought: GetItemInput,
    message = `No item with the key ${formatKey(itemSought.Key ?? {})} is in table ${itemSought.TableName}.`,
  ) {
    super(message);
  }
}
