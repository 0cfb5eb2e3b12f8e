import type { TableDescription } from '@aws-sdk/client-dynamodb';
import type { ThroughputSettings } from '../../schema/table-options';
import { isLocal, OLD_SDK, warnOfEngine } from '../../tables/engines';
import { isOnDemand, type Update } from '../../tables/index-creation';
import { hasIndex } from '../../tables/status';
import { capOf, capsInput, SIDES, warmInput, type Side, type Sized } from '../../tables/throughput';
import type { Comparison, Difference } from './comparison';

// A figure that the classes do not state is left as it is. Each change is worked out again when its turn comes.

/** The table, or one of its global indexes. */
interface Part {
  subject: string;
  wanted: ThroughputSettings;
  presentIn(table: TableDescription): Sized;
  inputFor(change: Pick<Sized, 'WarmThroughput' | 'OnDemandThroughput'>): Update;
}

/** An index that the table lacks gets its settings when it is added. */
function partsOf({ definition, live }: Comparison): Part[] {
  const indexes = [...definition.indexThroughput]
    .filter(([name]) => hasIndex(live, name))
    .map(([IndexName, wanted]): Part => ({
      subject: `index ${IndexName}`,
      wanted,
      presentIn: (table) => table.GlobalSecondaryIndexes?.find((index) => index.IndexName === IndexName) ?? {},
      inputFor: (change) => ({ GlobalSecondaryIndexUpdates: [{ Update: { IndexName, ...change } }] }),
    }));
  const wanted = definition.options;
  return [{ subject: 'the table', wanted, presentIn: (table) => table, inputFor: (change) => change }, ...indexes];
}

function* capChange({ table, live }: Comparison, part: Part, side: Side): Generator<Difference> {
  const wanted = part.wanted.maxThroughput?.[side.side];
  const present = capOf(part.presentIn(live), side);
  if (wanted === undefined || wanted === present) return;
  const subject = `the ${side.side}s of ${part.subject}`;
  const replaced = present === Infinity ? '' : `, in place of ${present}`;
  yield {
    description:
      wanted === Infinity ? `lift the cap on ${subject}` : `cap ${subject} at ${wanted} units a second${replaced}`,
    drops: wanted < present,
    mend: () =>
      table.update((now) => {
        const described = part.presentIn(now);
        if (capOf(described, side) === wanted) return undefined;
        const kept = capsInput((each) => capOf(described, each));
        return part.inputFor({ OnDemandThroughput: { ...kept, [side.cap]: wanted === Infinity ? -1 : wanted } });
      }),
  };
}

export function caps(comparison: Comparison): Difference[] {
  const { live, toOnDemand } = comparison;
  const changes = partsOf(comparison).flatMap((part) =>
    SIDES.flatMap((side) => [...capChange(comparison, part, side)]),
  );
  if (!changes.length) return [];
  // DynamoDB Local keeps the caps that a table is created with, but takes few changes to them.
  if (isLocal(live)) {
    warnOfEngine('maxThroughput');
    return [];
  }
  if (isOnDemand(live) || toOnDemand) return changes.map((change) => ({ ...change, needs: toOnDemand }));
  return [
    { description: "maxThroughput needs on-demand billing. Declare billingMode: 'PAY_PER_REQUEST', or remove it." },
  ];
}

/** It never falls, and rises by itself with traffic, so more than is declared is no difference. */
export function warmth(comparison: Comparison): Difference[] {
  const { table, live } = comparison;
  const parts = partsOf(comparison).filter(({ wanted }) => wanted.warmThroughput);
  if (parts.length && !live.WarmThroughput) {
    if (!isLocal(live)) return [{ description: `its warm throughput cannot be read. ${OLD_SDK}` }];
    warnOfEngine('warmThroughput');
    return [];
  }
  return parts.flatMap(({ subject, wanted: { warmThroughput: wanted = {} }, presentIn, inputFor }) => {
    const lackingIn = (description: TableDescription) =>
      SIDES.filter(({ side, warm }) => (wanted[side] ?? 0) > (presentIn(description).WarmThroughput?.[warm] ?? 0));
    function raise(now: TableDescription): Update | undefined {
      const WarmThroughput = warmInput((each) => (lackingIn(now).includes(each) ? wanted[each.side] : undefined));
      return WarmThroughput && inputFor({ WarmThroughput });
    }
    const figures = lackingIn(live).map(({ side }) => `${wanted[side]} ${side}`);
    if (!figures.length) return [];
    const description = `warm ${subject} to ${figures.join(' and ')} units a second, which AWS charges for and cannot undo`;
    return { description, mend: () => table.update(raise) };
  });
}

/** An index that is built again keeps each figure that the classes do not state. */
export function keptThroughput(earlier: Sized, wanted: ThroughputSettings = {}): Sized {
  const { ReadCapacityUnits, WriteCapacityUnits } = earlier.ProvisionedThroughput ?? {};
  return {
    ProvisionedThroughput: ReadCapacityUnits ? { ReadCapacityUnits, WriteCapacityUnits } : undefined,
    OnDemandThroughput: capsInput((each) => wanted.maxThroughput?.[each.side] ?? capOf(earlier, each)),
    WarmThroughput: warmInput(({ side, warm }) =>
      Math.max(wanted.warmThroughput?.[side] ?? 0, earlier.WarmThroughput?.[warm] ?? 0),
    ),
  };
}
