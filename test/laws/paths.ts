import { BatchIncompleteError, TransactionFailedError } from 'dynamapper';
import { failure, itTransacts } from '../support/engine';

type Paths = Record<string, (...args) => PromiseLike<unknown>>;

/** The calls that make each kind of write: alone, in a transaction, and in bulk. */
export function writePaths(mapper) {
  const calls = (name: string): Paths => ({
    [name]: (...args) => mapper[name](...args),
    [`tx.${name}`]: (...args) => mapper.transaction((tx) => tx[name](...args)),
  });
  const batches = (name: string, type: string): Paths => ({
    [name]: (instance, options) => mapper[name]([instance], options),
    batchWrite: (instance, options) => mapper.batchWrite([[type, instance]], options),
  });
  const updates = calls('update');
  const puts: Paths = { ...calls('put'), ...batches('batchPut', 'put') };
  const saves = { ...updates, ...puts };
  const editThen = (save) => async (type, key, edit) => {
    const instance = await mapper.get(type, key);
    edit(instance);
    return save(instance);
  };
  return {
    updates,
    puts,
    saves,
    creates: calls('create'),
    deletes: { ...calls('delete'), ...batches('batchDelete', 'delete') } as Paths,
    patches: {
      ...calls('patch'),
      patchAll: (type, key, changes) => mapper.query(type, key).patchAll(changes),
    } as Paths,
    /** Each takes a class, a key and a function that edits the instance. */
    edits: {
      mutate: (type, key, edit) => mapper.mutate(type, key, (instance) => void edit(instance)),
      ...Object.fromEntries(Object.entries(saves).map(([name, save]) => [name, editThen(save)])),
    } as Paths,
  };
}

/** The paths that take one item's key and options. */
export const singly = (paths: Paths): Paths =>
  Object.fromEntries(Object.entries(paths).filter(([name]) => !/^batch|All$/.test(name)));

/** Declares a test once for each of some paths. */
export function itBy(paths: Paths, name: string, test: (write: Paths[string]) => Promise<unknown>) {
  for (const [path, write] of Object.entries(paths))
    (path.startsWith('tx.') ? itTransacts : it)(`${name}, by ${path}`, () => test(write));
}

/** Why a write failed, without the error in which a batch or a transaction wraps that. */
export async function causeOf(write: PromiseLike<unknown>) {
  const error = await failure(write);
  if (error instanceof TransactionFailedError) return error.failures[0];
  return error instanceof BatchIncompleteError ? error.cause : error;
}

export async function expectRefusal(write: PromiseLike<unknown>, message: RegExp, name = 'InvalidValueError') {
  const cause = await causeOf(write);
  expect({ name: cause.name, message: cause.message }).toEqual({ name, message: expect.stringMatching(message) });
}
