import { refuse } from '../marshaller/fault';
import type { Path } from '../marshaller/item';
import type { Model } from '../schema/model';

/** Which attributes a read asked for, where that may not be all of them. */
export interface Coverage {
  /** The attributes read in full. */
  whole: Set<string>;
  /** The paths that were read inside other attributes. */
  paths?: Path[];
  /** The attributes to show. The item holds more: keys and the version, which later calls need. */
  shown?: Set<string>;
  /** The version was asked for, so an item without one has none. */
  hasVersion?: boolean;
}

// The members of a list that were read come back at other positions.
const leadsTo = (prefix: Path, path: Path) =>
  prefix.length <= path.length &&
  prefix.every((step, at) => step === path[at] || (typeof step === 'number' && typeof path[at] === 'number'));

/** How much was read of the value at a stored path. */
export function extentOf({ whole, paths = [] }: Coverage, path: Path): 'all' | 'part' | 'none' {
  if (whole.has(path[0] as string) || paths.some((read) => leadsTo(read, path))) return 'all';
  return paths.some((read) => leadsTo(path, read)) ? 'part' : 'none';
}

export function refusePartial(model: Model): never {
  return refuse(
    model.label,
    [],
    'the instance was read with a projection or from a narrow index, so putting it would erase the attributes that were not read. Use update or patch, or read it whole.',
  );
}
