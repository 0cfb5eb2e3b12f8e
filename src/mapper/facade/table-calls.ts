import { conceal } from '../../errors';
import type { Untyped, ZeroArgumentsConstructor } from '../../schema/attribute-options';
import type { CreateTableOptions } from '../../schema/table-options';
import { Context, CONTEXT, contextOf } from '../context';
import type { CallOptions, DataMapperConfiguration } from '../options';
import { addIndex, createTables, deleteTable } from '../tables';

type Class = ZeroArgumentsConstructor<Untyped>;

/** The part of `DataMapper` that holds its connection and manages tables. */
export abstract class TableCalls {
  constructor(configuration: DataMapperConfiguration = {}) {
    conceal(this, CONTEXT, new Context({ ...configuration }));
  }

  /** Releases the client that the mapper built for itself. One that was passed in is left open. */
  close(): void {
    contextOf(this).connection.clients.close();
  }

  /** Creates the table of a class, or the tables of several, and waits until they and their indexes are active. */
  createTable(types: Class | readonly Class[], options: CreateTableOptions & CallOptions = {}): Promise<void> {
    return createTables(contextOf(this), types, options, 'create');
  }

  /**
   * Like `createTable`, but leaves a table that exists as it is.
   *
   * @example
   * ```ts
   * await mapper.ensureTableExists([Building, Floor, Room]);
   * ```
   */
  ensureTableExists(types: Class | readonly Class[], options: CreateTableOptions & CallOptions = {}): Promise<void> {
    return createTables(contextOf(this), types, options, 'ensure');
  }

  /** Deletes the table of a class, and waits until it is gone. */
  deleteTable(type: Class, options: CallOptions = {}): Promise<void> {
    return deleteTable(contextOf(this), type, options, 'delete');
  }

  /** Like `deleteTable`, but does nothing if there is no table. */
  ensureTableNotExists(type: Class, options: CallOptions = {}): Promise<void> {
    return deleteTable(contextOf(this), type, options, 'ensureGone');
  }

  /** Adds one of the class's global indexes to its table, and waits until it is active. */
  createGlobalSecondaryIndex(
    type: Class,
    indexName: string,
    options: CreateTableOptions & CallOptions = {},
  ): Promise<void> {
    return addIndex(contextOf(this), type, indexName, options, false);
  }

  /** Like `createGlobalSecondaryIndex`, but leaves an index that exists as it is. */
  ensureGlobalSecondaryIndexExists(
    type: Class,
    indexName: string,
    options: CreateTableOptions & CallOptions = {},
  ): Promise<void> {
    return addIndex(contextOf(this), type, indexName, options, true);
  }
}
