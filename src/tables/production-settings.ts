import { checkArgument, checkChoice, InvalidValueError, quote } from '../errors';
import type { Model } from '../schema/model';
import type { CreateTableOptions } from '../schema/table-options';
import { agreement, textOf } from './agreement';
import { checkThroughput, THROUGHPUT_SETTINGS } from './throughput';

export const PRODUCTION_SETTINGS = [
  'deletionProtection',
  'pointInTimeRecovery',
  'tableClass',
  'tags',
  ...THROUGHPUT_SETTINGS,
] as const;

export type ProductionSettings = Pick<CreateTableOptions, (typeof PRODUCTION_SETTINGS)[number]>;

const MAX_TAGS = 50;
const REFUSED_IN_TAGS = /[^\p{L}\p{Z}\p{N}_.:/=+@-]/u;
export const MAX_RECOVERY_DAYS = 35;

export const recoveryDays = ({ pointInTimeRecovery: recovery }: ProductionSettings): number | undefined =>
  typeof recovery === 'object' ? recovery.days : undefined;

function checkTags(where: string, tags: unknown): void {
  const isRecord = typeof tags === 'object' && tags !== null && !(Symbol.iterator in tags);
  checkArgument(isRecord, tags, `${where} must be an object such as { team: 'shop' }`);
  for (const [key, value] of Object.entries(tags as object)) {
    checkArgument(typeof value === 'string', value, `${where}: the value of ${quote(key)} must be a string`);
    if (!/^(?!aws:).{1,128}$/isu.test(key) || [...(value as string)].length > 256)
      throw new InvalidValueError(
        key,
        `${where}: DynamoDB refuses the tag ${quote(key)}. A key has 1 to 128 characters and does not start with aws:, and a value has up to 256.`,
      );
    const [refused] = REFUSED_IN_TAGS.exec(`${key} ${value as string}`) ?? [];
    if (refused)
      throw new InvalidValueError(
        key,
        `${where}: DynamoDB refuses ${quote(refused)} in the tag ${quote(key)}. Use letters, numbers, spaces and + - = . _ : / @.`,
      );
  }
}

function checkRecovery(where: string, recovery: ProductionSettings['pointInTimeRecovery'] = false): void {
  if (typeof recovery === 'boolean') return;
  checkArgument(
    typeof recovery === 'object' && recovery !== null,
    recovery,
    `${where} must be true, false or { days }`,
  );
  if (!Number.isInteger(recovery.days) || recovery.days < 1 || recovery.days > MAX_RECOVERY_DAYS)
    throw new InvalidValueError(recovery, `${where}.days must be a whole number from 1 to ${MAX_RECOVERY_DAYS}.`);
}

function check(prefix: string, settings: ProductionSettings): void {
  const { deletionProtection: isProtected = false } = settings;
  checkArgument(typeof isProtected === 'boolean', isProtected, `${prefix}deletionProtection must be true or false`);
  checkRecovery(`${prefix}pointInTimeRecovery`, settings.pointInTimeRecovery);
  checkThroughput(prefix, settings);
  checkChoice(`${prefix}tableClass`, settings.tableClass, ['STANDARD', 'STANDARD_INFREQUENT_ACCESS']);
  if (settings.tags !== undefined) checkTags(`${prefix}tags`, settings.tags);
}

/**
 * What the classes of one table state, with a call's options on top. The order of the classes must never decide
 * whether a protection is on, so those that state one have to agree. Their tags add up.
 */
export function productionSettings(models: Model[], given: ProductionSettings = {}): ProductionSettings {
  const agree = agreement();
  for (const model of models) {
    const settings = model.options.settings ?? {};
    check(`${model.label}: settings.`, settings);
    for (const name of PRODUCTION_SETTINGS)
      if (name !== 'tags' && settings[name] !== undefined) agree(model, name, textOf(settings[name]));
    for (const [key, value] of Object.entries(settings.tags ?? {}))
      agree(model, `the tag ${JSON.stringify(key)}`, JSON.stringify(value));
  }
  check('', given);

  const sources: ProductionSettings[] = [...models.map(({ options }) => options.settings ?? {}), given];
  const last = <Name extends keyof ProductionSettings>(name: Name) =>
    sources.findLast((source) => source[name] !== undefined)?.[name];
  const tags = last('tags') && Object.fromEntries(sources.flatMap((source) => Object.entries(source.tags ?? {})));
  if (tags && Object.keys(tags).length > MAX_TAGS)
    throw new InvalidValueError(tags, `${models[0]!.label}: a table takes up to ${MAX_TAGS} tags.`);
  return {
    deletionProtection: last('deletionProtection'),
    pointInTimeRecovery: last('pointInTimeRecovery'),
    tableClass: last('tableClass'),
    tags,
    warmThroughput: last('warmThroughput'),
    maxThroughput: last('maxThroughput'),
  };
}
