import type {
  DeleteItemInput,
  GetItemInput,
  PutItemInput,
  QueryInput,
  ScanInput,
  TransactWriteItemsInput,
  UpdateItemInput,
} from '@aws-sdk/client-dynamodb';
import type { Changes } from '../expressions/condition-types';
import { atOnce } from '../lifecycle/waiting';
import { refuse } from '../marshaller/fault';
import type { MappedClass as Class, Untyped } from '../schema/attribute-options';
import type {
  DefaultIndex,
  IfClass,
  IfKnownClass,
  IfNoClass,
  IndexName,
  Key,
  KeyCondition,
  PathsFor,
  Values,
} from './call-types';
import { checkDryRead, checkOptions } from './check-options';
import type { Context } from './context';
import type {
  CreateOptions,
  DeleteOptions,
  GetOptions,
  PatchOptions,
  PutOptions,
  QueryOptions,
  ScanOptions,
  TransactionOptions,
  UpdateOptions,
} from './options';
import type { Transaction } from './facade/transaction-type';
import { firstRequest } from './pages/gather';
import { getRequest } from './reads/get';
import { View } from './reads/view';
import { locate, subjectAndOptions } from './target';
import { planDry } from './writes/dry-run';
import { planners } from './writes/planners';
import { companionsOf } from './writes/finish-plan';
import { requestOf } from './writes/request';
import { transactionRequest } from './writes/transaction';

/** The SDK input that each call would send first. Nothing is sent, so a write that depends on a read is refused. */
export interface Requests {
  /** The request that reads the item with a key. */
  get<T extends object, S = unknown>(
    type: Class<T> & S,
    key: Key<T>,
    options?: GetOptions<PathsFor<NoInfer<T>>>,
    ...none: IfClass<S>
  ): GetItemInput;
  /** The request that reads the item with the key of an instance. */
  get<T extends object>(item: T, options?: GetOptions<PathsFor<NoInfer<T>>>, ...none: IfNoClass<T>): GetItemInput;
  /** The request that stores a new item from values. */
  create<T extends object, S = unknown>(
    type: Class<T> & S,
    values: Values<T>,
    options?: CreateOptions<NoInfer<T>>,
    ...none: IfClass<S>
  ): PutItemInput;
  /** The request that stores an instance as a new item. */
  create<T extends object>(item: T, options?: CreateOptions<NoInfer<T>>, ...none: IfNoClass<T>): PutItemInput;
  /** The request that stores an instance, in place of any item with its key. */
  put<T extends object>(item: T, options?: PutOptions<NoInfer<T>>, ...none: IfNoClass<T>): PutItemInput;
  /** The request that stores values, in place of any item with their key. */
  put<T extends object, S = unknown>(
    type: Class<T> & S,
    values: Values<T>,
    options?: PutOptions<NoInfer<T>>,
    ...none: IfKnownClass<S>
  ): PutItemInput;
  /** The request that saves the properties of an instance. */
  update<T extends object>(item: T, options?: UpdateOptions<NoInfer<T>>): UpdateItemInput;
  /** The request that changes the item with a key. */
  patch<T extends object>(
    type: Class<T>,
    key: Key<T>,
    changes: Changes<T>,
    options?: PatchOptions<NoInfer<T>>,
  ): UpdateItemInput;
  /** The request that deletes the item with a key. */
  delete<T extends object, S = unknown>(
    type: Class<T> & S,
    key: Key<T>,
    options?: DeleteOptions<NoInfer<T>>,
    ...none: IfClass<S>
  ): DeleteItemInput;
  /** The request that deletes the item of an instance. */
  delete<T extends object>(item: T, options?: DeleteOptions<NoInfer<T>>, ...none: IfNoClass<T>): DeleteItemInput;
  /** The request for the first page of a query. */
  query<T extends object, I extends IndexName<T> = DefaultIndex<T>>(
    type: Class<T> | readonly Class<T>[],
    keyCondition: KeyCondition<T, NoInfer<I>>,
    options?: QueryOptions<NoInfer<T>, PathsFor<NoInfer<T>>, I>,
  ): QueryInput;
  /** The request for the first page of a scan. */
  scan<T extends object>(
    type: Class<T>,
    options?: ScanOptions<NoInfer<T>, PathsFor<NoInfer<T>>, IndexName<T>>,
  ): ScanInput;
  /** `build` must not be asynchronous. */
  transaction(build: (tx: Transaction) => unknown, options?: TransactionOptions): TransactWriteItemsInput;
}

export function requestsOf(context: Context): Requests {
  const write =
    (name: keyof typeof planners) =>
    (...args: unknown[]) => {
      const now = Date.now();
      const [call, options] = planners[name]({ context, name, now, isDry: true }, args[0], args[1], args[2], args[3]);
      const plan = planDry({ context, companions: companionsOf(context, [call]) }, call, now);
      if (plan.isAccompanied)
        refuse(
          call.model.label,
          [],
          'other writes go with this one, such as the claims of unique values, so it needs a transaction. Use requests.transaction.',
        );
      if (name === 'put' && plan.kind !== 'Put')
        refuse(
          call.model.label,
          [],
          'an instance that was read is saved as its changes, by an UpdateItem. Use requests.update, or pass overwrite: true.',
        );
      return context.connection.finish(requestOf(plan)[1], options.request as Untyped);
    };

  return {
    create: write('create'),
    put: write('put'),
    update: write('update'),
    patch: write('patch'),
    delete: write('delete'),
    get(...args: unknown[]) {
      const [subject, options] = subjectAndOptions<GetOptions>(context, args[0], args[1], args[2]);
      checkDryRead('get', options);
      return getRequest(
        context,
        atOnce(locate(context, subject, undefined), 'mapper.requests'),
        options,
        new View(context, subject.model, options, { isDry: true }).paths,
      );
    },
    transaction(build, options = {}) {
      checkOptions('transaction', options);
      return transactionRequest(context, build, options);
    },
    query(types, keyCondition, options = {}) {
      checkDryRead('query', options);
      return firstRequest(context, { operation: 'Query', types, keyCondition, options: options as QueryOptions });
    },
    scan(types, options = {}) {
      checkOptions('scan', options);
      return firstRequest(context, { operation: 'Scan', types, options: options as ScanOptions });
    },
  };
}
