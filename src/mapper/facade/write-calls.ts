import type { Changes } from '../../expressions/condition-types';
import type { UpdateExpression } from '../../expressions/literals';
import type { Untyped, ZeroArgumentsConstructor as Class } from '../../schema/attribute-options';
import type { BatchWriteIterator } from '../batches/batch-iterator';
import { batchWrite } from '../batches/batch-write';
import type { Key, Values } from '../call-types';
import { contextOf } from '../context';
import type {
  BatchOptions,
  CreateOptions,
  DeleteOptions,
  ExecuteUpdateExpressionOptions,
  PatchOptions,
  PutOptions,
  StringToAnyObjectMap as Instance,
  SyncOrAsyncIterable,
  TransactionOptions,
  UpdateOptions,
  WriteType,
} from '../options';
import { ofKey } from '../target';
import { execute } from '../writes/execute';
import { planners } from '../writes/planners';
import { transaction } from '../writes/transaction';
import { planExpression, planMutation } from '../writes/updates';
import { ReadCalls } from './read-calls';
import { positional, type DeleteParameters, type PutParameters, type UpdateParameters } from './single-object-form';
import type { Transaction } from './transaction-type';

/** The part of `DataMapper` that writes. */
export abstract class WriteCalls extends ReadCalls {
  /**
   * Stores a new item. Rejects with `ConditionFailedError` if its key is taken.
   *
   * @example
   * ```ts
   * const order = await mapper.create(Order, { customerId: 'c1', orderId: '2026-001', total: 40 });
   * ```
   */
  create<T extends Instance>(type: Class<T>, values: Values<T>, options?: CreateOptions<NoInfer<T>>): Promise<T>;
  /** Stores an instance as a new item. */
  create<T extends Instance>(item: T, options?: CreateOptions<NoInfer<T>>): Promise<T>;
  async create(...args: [unknown, unknown?, unknown?]): Promise<unknown> {
    return execute(contextOf(this), ...planners.create(...args));
  }

  /** Stores an instance, and resolves to the one that it replaced. */
  put<T extends Instance>(
    item: T,
    options: PutOptions<NoInfer<T>> & { returnValues: 'ALL_OLD' },
  ): Promise<T | undefined>;
  /** Stores an instance in place of any item with its key, checking and raising its version. Resolves to what is stored. */
  put<T extends Instance = Instance>(item: T, options?: PutOptions<NoInfer<T>>): Promise<T>;
  /** @deprecated Call `put(item, options)`. */
  put<T extends Instance = Instance>(parameters: PutParameters<T>): Promise<T>;
  async put(...args: unknown[]): Promise<unknown> {
    const [item, options] = positional(args, 'item');
    return execute(contextOf(this), ...planners.put(item, options));
  }

  /** Writes every mapped property of an instance, and leaves other attributes alone. Unset properties are removed. */
  update<T extends Instance = Instance>(item: T, options?: UpdateOptions<NoInfer<T>>): Promise<T>;
  /** @deprecated Call `update(item, options)`. */
  update<T extends Instance = Instance>(parameters: UpdateParameters<T>): Promise<T>;
  async update(...args: unknown[]): Promise<unknown> {
    const [item, options] = positional(args, 'item');
    return execute(contextOf(this), ...planners.update(item, options));
  }

  /**
   * Changes only what is named, raises the version, and resolves to the new instance.
   *
   * @example
   * ```ts
   * await mapper.patch(Order, key, { status: 'paid', total: increment(5) }, { condition: { status: 'new' } });
   * ```
   */
  async patch<T extends Instance>(
    type: Class<T>,
    key: Key<T>,
    changes: Changes<T>,
    options?: PatchOptions<NoInfer<T>>,
  ): Promise<T> {
    return execute(contextOf(this), ...planners.patch(type, key, changes, options));
  }

  /**
   * Reads an item, lets a function change it, and writes it if nobody else has. On a conflict it starts again.
   *
   * @example
   * ```ts
   * await mapper.mutate(Order, key, (order) => order.applyDiscount());
   * ```
   */
  async mutate<T extends Instance>(
    type: Class<T>,
    key: Key<T>,
    change: (item: T) => unknown,
    options: ExecuteUpdateExpressionOptions<NoInfer<T>> = {},
  ): Promise<T> {
    const subject = ofKey(type, key);
    return execute(contextOf(this), (planning) => planMutation(planning, subject, change, options), options);
  }

  /** Applies an `UpdateExpression`, creating the item if need be. It neither checks nor raises the version. */
  async executeUpdateExpression<T extends Instance = Instance>(
    expression: UpdateExpression,
    key: Instance,
    type: Class<T>,
    options: ExecuteUpdateExpressionOptions<NoInfer<T>> = {},
  ): Promise<T> {
    const subject = ofKey(type, key);
    return execute(contextOf(this), (planning) => planExpression(planning, subject, expression, options), options);
  }

  /** Deletes an item, and resolves to it, or to `undefined` if there was none. */
  delete<T extends Instance>(type: Class<T>, key: Key<T>, options?: DeleteOptions<NoInfer<T>>): Promise<T | undefined>;
  /** Deletes the item of an instance, checking its version. */
  delete<T extends Instance = Instance>(item: T, options?: DeleteOptions<NoInfer<T>>): Promise<T | undefined>;
  /** @deprecated Call `delete(item, options)`. */
  delete<T extends Instance = Instance>(parameters: DeleteParameters<T>): Promise<T | undefined>;
  async delete(...args: unknown[]): Promise<unknown> {
    return execute(contextOf(this), ...planners.delete(...positional(args, 'item')));
  }

  /**
   * Stores any number of instances, across tables, without checking versions. Await it, or iterate what it stored.
   *
   * @example
   * ```ts
   * await mapper.batchPut(orders, { onProgress: ({ processed }) => console.log(processed) });
   * ```
   */
  batchPut<T extends Instance>(items: SyncOrAsyncIterable<T>, options: BatchOptions = {}): BatchWriteIterator<T> {
    return batchWrite(contextOf(this), items, 'put', options);
  }

  /** Deletes the items of any number of instances, without checking versions. */
  batchDelete<T extends Instance>(items: SyncOrAsyncIterable<T>, options: BatchOptions = {}): BatchWriteIterator<T> {
    return batchWrite(contextOf(this), items, 'delete', options);
  }

  /** Puts and deletes in one batch. Writes to one key keep their order. */
  batchWrite<T extends Instance>(
    items: SyncOrAsyncIterable<readonly [WriteType, T]>,
    options: BatchOptions = {},
  ): BatchWriteIterator<[WriteType, T]> {
    return batchWrite(contextOf(this), items, undefined, options);
  }

  /**
   * Applies up to 100 writes, all or none. Resolves to one result for each, which are typed if the function returns
   * the actions as one chain.
   *
   * @example
   * ```ts
   * await mapper.transaction((tx) => {
   *   tx.patch(Account, from, { balance: increment(-5) }, { condition: { balance: greaterThan(5) } });
   *   tx.patch(Account, to, { balance: increment(5) });
   * });
   * ```
   */
  transaction<Results extends unknown[] = unknown[]>(
    build: (tx: Transaction) => Transaction<Results> | void | PromiseLike<Transaction<Results> | void>,
    options: TransactionOptions = {},
  ): Promise<Results> {
    return transaction(contextOf(this), build as Untyped, options) as Promise<Results>;
  }
}
