import type { Command } from 'commander';
import { applyTables, cloudFormation, planTables, type TableChange } from '../admin';
import { counted } from '../admin/counted';
import { describeTables } from '../admin/tables/describe';
import { TO_GLOBAL_TABLE } from '../admin/tables/settings';
import { loadModels } from './models';
import { action, EXIT, modelsOption } from './run';
import { say, warn } from './terminal';

const MARKS = { safe: '+', drop: '-', manual: '!' };
const lineOf = ({ table, kind, description }: TableChange, hint = true) =>
  `${MARKS[kind]} ${table}: ${description}${kind === 'drop' && hint ? ' (needs --allow-drop)' : ''}`;

export function addTableCommands(program: Command): void {
  const tables = program.command('tables').description('compare live tables with classes, or change them to match');

  tables
    .command('plan')
    .description('print how the live tables differ from the classes')
    .addOption(modelsOption())
    .option('--check', `exit with ${EXIT.differs} if they differ`)
    .action(
      action<{ models: string; check?: boolean }>(async ({ options, mapper, abortSignal }) => {
        const changes = await planTables(mapper(), await loadModels(options.models), { abortSignal });
        say(changes.map((change) => lineOf(change)).join('\n') || 'The tables match the classes.');
        return options.check && changes.length ? EXIT.differs : 0;
      }),
    );

  tables
    .command('apply')
    .description('create tables, add indexes, and set TTL, streams, billing, throughput, protections and tags')
    .addOption(modelsOption())
    .option(
      '--allow-drop',
      'also drop the indexes, streams, TTL settings, keys, protections and tags that differ, and lower capacity, caps and the recovery period',
    )
    .action(
      action<{ models: string; allowDrop?: boolean }>(async ({ options, mapper, abortSignal }) => {
        const onChange = (change: TableChange) => say(lineOf(change, false));
        const { applied, remaining } = await applyTables(mapper(), await loadModels(options.models), {
          allowDrop: options.allowDrop,
          abortSignal,
          onChange,
        });
        say(`Applied ${counted(applied.length, 'change')}.`);
        if (remaining.length) warn(['Not applied:', ...remaining.map((change) => lineOf(change))].join('\n'));
        return remaining.length ? EXIT.differs : 0;
      }),
    );

  tables
    .command('describe')
    .description('print the entities, keys and queries of the tables as Markdown, with no connection')
    .addOption(modelsOption())
    .action(
      action<{ models: string; prefix?: string }>(async ({ options }) => {
        say(describeTables(await loadModels(options.models), options.prefix));
      }),
    );

  tables
    .command('cloudformation')
    .description('print the tables as a CloudFormation template')
    .addOption(modelsOption())
    .action(
      action<{ models: string }>(async ({ options, mapper }) => {
        const text = JSON.stringify(await cloudFormation(mapper(), await loadModels(options.models)), null, 2);
        if (text.includes(TO_GLOBAL_TABLE))
          warn(`A class declares replicas, so its table is a global table. ${TO_GLOBAL_TABLE}`);
        say(text);
      }),
    );
}
