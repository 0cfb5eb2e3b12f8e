import { quote } from '../../errors';
import { isLocal, isUnknownOperation, lacksDeletionProtection, OLD_SDK, warnOfEngine } from '../../tables/engines';
import { poll } from '../../tables/patience';
import { recoveryDays } from '../../tables/production-settings';
import { recoveryOf, setRecovery } from '../../tables/protections';
import { counted } from '../counted';
import type { Comparison, Difference } from './comparison';

// A setting that the classes do not state is left as it is, and is not even read. One that the engine lacks is warned
// of and is no difference, so that the same classes can be applied to a local engine.

// A listing shows the earlier tags for a few seconds. These polls take about ten.
const STALE_POLLS = 9;

async function ifSupported<T>(setting: 'pointInTimeRecovery' | 'tags', read: Promise<T>): Promise<T | undefined> {
  try {
    return await read;
  } catch (error) {
    if (!isUnknownOperation(error)) throw error;
    warnOfEngine(setting);
    return undefined;
  }
}

const turn = (protection: string, isOn: boolean, mend: Difference['mend']): Difference => ({
  description: `turn ${isOn ? 'on' : 'off'} ${protection}`,
  drops: !isOn,
  mend,
});

function deletionProtection({ table, definition, live }: Comparison): Difference[] {
  const wanted = definition.options.deletionProtection;
  if (wanted === undefined || wanted === (live.DeletionProtectionEnabled ?? false)) return [];
  if (lacksDeletionProtection(live)) {
    warnOfEngine('deletionProtection');
    return [];
  }
  return [turn('deletion protection', wanted, () => table.update({ DeletionProtectionEnabled: wanted }))];
}

async function recovery({ table, definition: { options } }: Comparison): Promise<Difference[]> {
  if (options.pointInTimeRecovery === undefined) return [];
  const read = recoveryOf(table).then((found) => ({ isOn: !!found, days: found?.RecoveryPeriodInDays }));
  const present = await ifSupported('pointInTimeRecovery', read);
  if (!present) return [];
  const [days, mend] = [recoveryDays(options), () => setRecovery(table, options)];
  if (!options.pointInTimeRecovery)
    return present.isOn ? [turn('point-in-time recovery, which discards its history', false, mend)] : [];
  if (!present.isOn) return [turn(`point-in-time recovery${days ? `, for ${counted(days, 'day')}` : ''}`, true, mend)];
  if (!days || days === present.days) return [];
  if (!present.days) return [{ description: `its recovery period cannot be read. ${OLD_SDK}` }];
  const drops = days < present.days;
  const period = `the recovery period from ${present.days} to ${counted(days, 'day')}`;
  return [
    { description: drops ? `shorten ${period}, which discards older history` : `lengthen ${period}`, drops, mend },
  ];
}

export async function protections(comparison: Comparison): Promise<Difference[]> {
  return [...deletionProtection(comparison), ...(await recovery(comparison))];
}

export function tableClass({ table, definition, live }: Comparison): Difference[] {
  const wanted = definition.options.tableClass;
  const present = live.TableClassSummary?.TableClass ?? 'STANDARD';
  if (wanted === undefined || wanted === present) return [];
  if (!live.TableClassSummary && isLocal(live)) {
    warnOfEngine('tableClass');
    return [];
  }
  const description = `change the table class from ${present} to ${wanted}`;
  return [{ description, mend: () => table.update({ TableClass: wanted }) }];
}

/** Those that start with `aws:` are AWS's own, such as a stack's name, and cannot be removed. */
async function liveTags({ table, live }: Comparison): Promise<Map<string, string>> {
  const found = new Map<string, string>();
  let NextToken: string | undefined;
  do {
    const page = await table.sendAsIs('ListTagsOfResource', { ResourceArn: live.TableArn, NextToken });
    for (const { Key = '', Value = '' } of page.Tags ?? []) if (!Key.startsWith('aws:')) found.set(Key, Value);
    NextToken = page.NextToken;
  } while (NextToken);
  return found;
}

export async function tags(comparison: Comparison): Promise<Difference[]> {
  const { table, definition, live } = comparison;
  const wanted = definition.options.tags;
  if (!wanted) return [];
  const present = await ifSupported('tags', liveTags(comparison));
  if (!present) return [];

  const ResourceArn = live.TableArn;
  const TagKeys = [...present.keys()].filter((key) => !Object.hasOwn(wanted, key));
  const Tags = (definition.input.Tags ?? []).filter(({ Key, Value }) => present.get(Key!) !== Value);
  const settings = Tags.map(({ Key, Value }) => {
    const replaced = present.has(Key!) ? ` in place of ${quote(present.get(Key!))}` : '';
    return `${quote(Key)} to ${quote(Value)}${replaced}`;
  });
  const untilListed = (isListed: (now: Map<string, string>) => boolean) =>
    poll(
      () => liveTags(comparison),
      (now, polls) => isListed(now) || polls >= STALE_POLLS,
      table.abortSignal,
    );
  const differences: Difference[] = [];
  // Removing comes first, since a table may have no room for more.
  if (TagKeys.length)
    differences.push({
      description: `remove the tags that no class declares: ${TagKeys.map((key) => quote(key)).join(', ')}`,
      drops: true,
      async mend() {
        await table.sendAsIs('UntagResource', { ResourceArn, TagKeys });
        await untilListed((now) => !TagKeys.some((key) => now.has(key)));
      },
    });
  if (Tags.length)
    differences.push({
      description: `set tag ${settings.join(', ')}`,
      async mend() {
        await table.sendAsIs('TagResource', { ResourceArn, Tags });
        await untilListed((now) => Tags.every(({ Key = '', Value }) => now.get(Key) === Value));
      },
    });
  return differences;
}
