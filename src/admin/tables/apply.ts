import { messageOf } from '../../errors';
import { checkHasNoScope } from '../../features/tenants/scoping';
import { checkOptions } from '../../mapper/check-options';
import { contextOf } from '../../mapper/context';
import type { DataMapper } from '../../mapper/data-mapper';
import type { Listed } from '../../mapper/option-names';
import { tablesOf } from '../../mapper/tables';
import { isClaimModel } from '../../features/unique/claims-table';
import type { MappedClass } from '../../schema/attribute-options';
import { projectionProblem } from '../../tables/projection-limits';
import { tableDefinition, type TableDefinition } from '../../tables/definition';
import { postponementOf } from '../../tables/patience';
import { Table } from '../../tables/table';
import type { Difference } from './comparison';
import { differencesOf } from './differences';

export type Classes = readonly MappedClass<object>[];

/** One way in which a live table differs from its classes. */
export interface TableChange {
  table: string;
  description: string;
  /** `'drop'` removes an index, a stream, a TTL setting, an encryption key, a protection or a tag, or lowers capacity, a cap or the recovery period. `'manual'` cannot be applied, and its description says why. */
  kind: 'safe' | 'drop' | 'manual';
  /** Set by `applyTables` on a change that DynamoDB refused as too soon after another: when it will take it, at the latest. */
  retryAt?: Date;
}

/** The options of `applyTables`. */
export interface ApplyOptions {
  /** Applies the changes that drop something, too. */
  allowDrop?: boolean | undefined;
  /** Called before each change, which can take hours for an index. */
  onChange?: ((change: TableChange) => void) | undefined;
  abortSignal?: AbortSignal | undefined;
}

function creation(table: Table, definition: TableDefinition, holdsClaims: boolean): Difference[] {
  const problem = projectionProblem(definition);
  if (problem) return [{ description: `it cannot be created: ${problem}` }];
  const { GlobalSecondaryIndexes = [], LocalSecondaryIndexes = [], VectorIndexes = [] } = definition.input;
  const indexes = [...GlobalSecondaryIndexes, ...LocalSecondaryIndexes, ...VectorIndexes].map(
    ({ IndexName }) => IndexName,
  );
  const description = holdsClaims
    ? 'create the table, for unique values. Items that exist already get their claims from backfill'
    : `create the table${indexes.length ? `, with ${indexes.join(', ')}` : ''}`;
  const replicas = 'its replicas are made by deploying the CloudFormation template, which creates the table too.';
  return [
    { description, mend: () => table.create(definition) },
    ...(definition.replicas.length ? [{ description: replicas }] : []),
  ];
}

function kindOf({ mend, drops }: Difference): TableChange['kind'] {
  if (!mend) return 'manual';
  return drops ? 'drop' : 'safe';
}

/** The error stays DynamoDB's own, so that its name still tells a caller what happened. */
const stoppedAt = ({ table, description }: TableChange, error: unknown): unknown =>
  Object.assign(error as object, {
    message: `Table ${table}: could not ${description}, and no later change was tried. ${messageOf(error)}`,
  });

async function compare(mapper: DataMapper, types: Classes, abortSignal: AbortSignal | undefined) {
  const context = contextOf(mapper);
  const steps: { table: Table; change: TableChange; difference: Difference }[] = [];
  for (const [name, models] of await tablesOf(context, types, abortSignal)) {
    const [table, definition] = [new Table(context.connection, name, { abortSignal }), tableDefinition(name, models)];
    if (definition.input.VectorIndexes) context.connection.transport.checkHasVectors?.();
    const live = await table.established();
    const differences = live
      ? await differencesOf({ table, models, definition, live })
      : creation(table, definition, isClaimModel(models[0]!));
    for (const difference of differences)
      steps.push({
        table,
        difference,
        change: { table: name, description: difference.description, kind: kindOf(difference) },
      });
  }
  return steps;
}

/** Lists how the live tables differ from the classes. It changes nothing. */
export async function planTables(
  mapper: DataMapper,
  types: Classes,
  options: { abortSignal?: AbortSignal } = {},
): Promise<TableChange[]> {
  checkOptions('planTables', options satisfies Listed<'planTables', typeof options>);
  return (await compare(mapper, types, options.abortSignal)).map(({ change }) => change);
}

/**
 * Brings the live tables in line with the classes, one change at a time. Resolves to what it did and what it left.
 * A change that DynamoDB puts off, such as a second one of TTL within an hour, is left, and the others go ahead.
 *
 * @example
 * ```ts
 * const { remaining } = await applyTables(mapper, [Order, Customer]);
 * ```
 */
export async function applyTables(
  mapper: DataMapper,
  types: Classes,
  options: ApplyOptions = {},
): Promise<{ applied: TableChange[]; remaining: TableChange[] }> {
  checkOptions('applyTables', options satisfies Listed<'applyTables', typeof options>);
  checkHasNoScope(contextOf(mapper), 'applyTables');
  const [applied, remaining]: [TableChange[], TableChange[]] = [[], []];
  const made = new Set<Difference>();
  for (const { table, change, difference } of await compare(mapper, types, options.abortSignal)) {
    const { mend, needs, description } = difference;
    if (!mend || (change.kind === 'drop' && !options.allowDrop)) {
      remaining.push(change);
      continue;
    }
    if (needs && !made.has(needs)) {
      remaining.push({ ...change, kind: 'manual', description: `${description}, after the ${needs.description}` });
      continue;
    }
    options.onChange?.(change);
    const updatesBefore = table.updates;
    try {
      await mend();
      made.add(difference);
      applied.push(change);
    } catch (error) {
      const postponement = postponementOf(error);
      if (!postponement) throw options.abortSignal?.aborted ? error : stoppedAt(change, error);
      const { reason, retryAt } = postponement;
      remaining.push({
        ...change,
        kind: 'manual',
        description: `${description}.${table.updates > updatesBefore ? ' This is partly made: run plan to see the rest.' : ''} ${reason}`,
        ...(retryAt && { retryAt }),
      });
    } finally {
      contextOf(mapper).descriptions.delete(change.table);
    }
  }
  return { applied, remaining };
}
