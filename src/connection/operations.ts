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

type Command<O extends Operation> = InstanceType<(typeof sdk)[`${O}Command`]>;

export type InputOf<O extends Operation> = Command<O>['input'];
export type OutputOf<O extends Operation> = Awaited<ReturnType<ReturnType<Command<O>['resolveMiddleware']>>>['output'];

export const isDataOperation = (operation: Operation): boolean => /Item|Query|Scan/.test(operation);
