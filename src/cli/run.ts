import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { messageOf } from '../errors';
import { DataMapper, type DataMapperConfiguration } from '../index';
import { clearProgress, warn } from './terminal';

export const EXIT = { failed: 1, usage: 2, differs: 3, interrupted: 130 };

interface GlobalOptions {
  endpoint?: string;
  region?: string;
  prefix?: string;
}

export interface Invocation<Options> {
  options: Options;
  args: string[];
  abortSignal: AbortSignal;
  client(): DynamoDBClient;
  /** `table` replaces the names that the classes declare. */
  mapper(settings?: { table?: string; encryption?: DataMapperConfiguration['encryption'] }): DataMapper;
}

export function wholeNumber(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError('It must be a whole number of at least 1.');
  return Number(text);
}

export function url(text: string): string {
  if (!/^https?:\/\//.test(text) || !URL.canParse(text))
    throw new InvalidArgumentError('It must be a URL, such as http://127.0.0.1:8000.');
  return text;
}

export const rateOption = (): Option =>
  new Option('--rate <items>', 'the most items to handle in a second').argParser(wholeNumber);
export const unitsOption = (kind: 'read' | 'write'): Option =>
  new Option(`--${kind}-units <units>`, `the most ${kind} capacity units to consume in a second`).argParser(
    wholeNumber,
  );

export interface Segment {
  segment: number;
  totalSegments: number;
}

export function segmentCount(text: string): number {
  if (wholeNumber(text) > 1e6) throw new InvalidArgumentError('DynamoDB reads a table in at most 1000000 parts.');
  return Number(text);
}

/** DynamoDB counts segments from 0 and people from 1, so 16/16 is 0/16, and either way all are covered. */
function segmentOf(text: string): Segment {
  const [, part, total] = /^(\d{1,7})\/([1-9]\d{0,6})$/.exec(text)?.map(Number) ?? [];
  if (!total || part! > total) throw new InvalidArgumentError('It must be one part out of several, such as 3/16.');
  return { segment: part! % total, totalSegments: segmentCount(String(total)) };
}

export const segmentOption = (): Option =>
  new Option(
    '--segment <part/total>',
    'only this part of the table, such as 3/16, for one of several machines',
  ).argParser(segmentOf);
export const modelsOption = (): Option =>
  new Option('--models <file>', 'a module that exports the classes, or FILE#Class for one')
    .argParser(lastOnly)
    .makeOptionMandatory();

const overridden: string[] = [];

/** A script may override a flag by giving it again. Someone who meant both must not take the first one's work for done. */
export function lastOnly(value: string, earlier: string | undefined): string {
  if (earlier !== undefined && earlier !== value) overridden.push(earlier);
  return value;
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'];

/** Gives a command its connection, its handling of Ctrl-C, and its exit code. */
export function action<Options>(work: (invocation: Invocation<Options>) => Promise<number | void>) {
  return async function (this: Command): Promise<void> {
    const options = this.optsWithGlobals() as Options & GlobalOptions;
    const { endpoint, region, prefix } = options;
    if (overridden.length) {
      const message = `dynamapper: Only the last of a repeated flag counts, which leaves out ${overridden.join(' and ')}. For several classes, name one module that exports them all.`;
      // The indexes of the classes that are left out would look undeclared.
      if ('allowDrop' in options) this.error(message);
      warn(message);
    }
    const controller = new AbortController();
    const interrupt = () => controller.abort(new Error('It was interrupted.'));
    for (const signal of SIGNALS) process.once(signal, interrupt);
    let client: DynamoDBClient | undefined;
    const connect = () =>
      (client ??= new DynamoDBClient({
        endpoint,
        region,
        requestHandler: { connectionTimeout: 5000, socketTimeout: 30_000 },
      }));
    try {
      const mapper: Invocation<Options>['mapper'] = ({ table, encryption } = {}) =>
        new DataMapper({
          client: connect,
          tableNamePrefix: prefix,
          tableName: table ? () => table : undefined,
          encryption,
        }).unscoped();
      process.exitCode =
        (await work({ options, args: this.args, abortSignal: controller.signal, client: connect, mapper })) ?? 0;
    } catch (error) {
      const message =
        controller.signal.aborted && (error as Error).name === 'AbortError'
          ? 'It was interrupted.'
          : messageOf(error) || String((error as { code?: string }).code);
      warn(`dynamapper: ${message}${/Region is missing/.test(message) ? '. Pass --region, or set AWS_REGION.' : ''}`);
      process.exitCode = controller.signal.aborted ? EXIT.interrupted : EXIT.failed;
    } finally {
      clearProgress();
      client?.destroy();
      for (const signal of SIGNALS) process.off(signal, interrupt);
    }
  };
}
