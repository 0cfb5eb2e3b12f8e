import type * as sdk from '@aws-sdk/client-dynamodb';

export type Operation =
  | `${'Get' | 'Put' | 'Update' | 'Delete' | 'BatchGet' | 'BatchWrite'}Item`
  | `Transact${'Get' | 'Write'}Items`
  | 'Query'
  | 'Scan'
  | 'SearchVectors'
  | `${'Create' | 'Describe' | 'Update' | 'Delete'}Table`
  | `${'Describe' | 'Update'}${'TimeToLive' | 'ContinuousBackups'}`
  | `${'Tag' | 'Untag' | 'ListTagsOf'}Resource`;

// Written so that it also compiles against an SDK that lacks a command.
type Command<O extends Operation> = typeof sdk extends Record<`${O}Command`, new (input: never) => infer C> ? C : never;

export type InputOf<O extends Operation> = Command<O> extends { input: infer Input extends object } ? Input : never;
export type OutputOf<O extends Operation> =
  Command<O> extends { resolveMiddleware(...args: never): (...args: never) => Promise<{ output: infer Output }> }
    ? Output
    : never;

export const isDataOperation = (operation: Operation): boolean => /Item|Query|Scan/.test(operation);
