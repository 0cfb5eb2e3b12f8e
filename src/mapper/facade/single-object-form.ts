import type { ConditionExpression } from '../../expressions/literals';
import type { Untyped, ZeroArgumentsConstructor } from '../../schema/attribute-options';
import { findSchema } from '../../schema/protocols';
import type {
  DeleteOptions,
  GetOptions,
  ParallelScanOptions,
  ParallelScanWorkerOptions,
  PutOptions,
  QueryOptions,
  ScanOptions,
  StringToAnyObjectMap,
  UpdateOptions,
} from '../options';

/** @deprecated Call `get(item, options)`. */
export type GetParameters<T = StringToAnyObjectMap> = GetOptions & { item: T };
/** @deprecated Call `put(item, options)`. */
export type PutParameters<T = StringToAnyObjectMap> = PutOptions & { item: T };
/** @deprecated Call `update(item, options)`. */
export type UpdateParameters<T = StringToAnyObjectMap> = UpdateOptions & { item: T };
/** @deprecated Call `delete(item, options)`. */
export type DeleteParameters<T = StringToAnyObjectMap> = DeleteOptions & { item: T };
/** @deprecated Call `scan(Class, options)`. */
export type ScanParameters<T = StringToAnyObjectMap> = ScanOptions & { valueConstructor: ZeroArgumentsConstructor<T> };
/** @deprecated Call `scan(Class, { segment, totalSegments })`. */
export type ParallelScanWorkerParameters<T = StringToAnyObjectMap> = ScanParameters<T> & ParallelScanWorkerOptions;
/** @deprecated Call `parallelScan(Class, segments, options)`. */
export type ParallelScanParameters<T = StringToAnyObjectMap> = ParallelScanOptions & {
  valueConstructor: ZeroArgumentsConstructor<T>;
  segments: number;
};
/** @deprecated Call `query(Class, keyCondition, options)`. */
export type QueryParameters<T = StringToAnyObjectMap> = QueryOptions & {
  valueConstructor: ZeroArgumentsConstructor<T>;
  keyCondition: ConditionExpression | Record<string, Untyped>;
};

/** Spreads the single-object form of a call into its arguments: the named fields, then the others as the options. */
export function positional(args: unknown[], ...fields: [string, ...string[]]): [Untyped, Untyped?, Untyped?] {
  const [first] = args as Record<string, unknown>[];
  // A mapped instance may have a property called `item`.
  const isParameters = typeof first === 'object' && first?.[fields[0]] && !findSchema(first);
  if (!isParameters) return args as [unknown];
  const properties = Object.getOwnPropertyDescriptors(first);
  for (const field of fields) properties[field] = { value: undefined };
  const options: unknown = Object.create(first, properties);
  return [...fields.map((field) => first[field]), options] as unknown[] as [unknown];
}
