import type { Item } from '../marshaller/item';
import type { Model } from '../schema/model';
import type { Coverage } from './coverage';
import type { Deferred } from './deferred';
import type { Seen } from './seen';

/** The table of an item that was handed to the mapper, and need not be stored anywhere. */
export const NO_TABLE = '';

/** Where an item came from. */
export interface Reading {
  /** Unset where it is not known, as for some stream records. */
  table?: string | undefined;
  /** What the table held, before any feature had it. Unset where it is not known whole. */
  row?: Item | undefined;
  /** Set if the read may have left mapped attributes out. */
  coverage?: Coverage | undefined;
  /** The options by which the read showed a row that is otherwise hidden. */
  shownBy?: object | undefined;
}

/** All that an instance remembers of the read that gave it. */
export interface Snapshot extends Reading {
  /** The prototype of the class that it was read as. */
  source: object;
  /** The item, or the JSON of its row until a save needs it. */
  item: Item | string;
  /** The attributes in which the item differs from that JSON. */
  replaced?: Item | undefined;
  /** Unset until a save needs it, where decoding the item again gives the same. */
  seen?: Seen;
  deferred?: Deferred | undefined;
}

/** The snapshot of a row that is kept as its JSON. It is no literal, for the reason under "Garbage" in fast-reader/README.md. */
export class TextSnapshot implements Snapshot {
  constructor(
    readonly source: object,
    public item: Item | string,
    readonly replaced: Item | undefined,
    readonly table: string,
    readonly shownBy: object | undefined,
    readonly deferred: Deferred,
  ) {}
}

/** A class that extends this adds its private fields to any object. That costs a quarter of an entry in a `WeakMap`. */
class Host {
  constructor(instance: object) {
    return instance;
  }
}

class Holder extends Host {
  static readonly #ofSealed = new WeakMap<object, Snapshot>();
  #snapshot: Snapshot | undefined;

  static get(instance: object): Snapshot | undefined {
    return #snapshot in instance ? instance.#snapshot : Holder.#ofSealed.get(instance);
  }

  static set(instance: object, snapshot: Snapshot): void {
    if (#snapshot in instance) instance.#snapshot = snapshot;
    else if (Object.isExtensible(instance)) new Holder(instance).#snapshot = snapshot;
    else Holder.#ofSealed.set(instance, snapshot);
  }
}

const HOLDER = Symbol.for('dynamapper.snapshots');
// Both builds of the package use the private field of the one that was first.
const shared = globalThis as { [HOLDER]?: typeof Holder };

export function remember<T extends object>(instance: T, snapshot: Snapshot | undefined): T {
  if (snapshot) (shared[HOLDER] ??= Holder).set(instance, snapshot);
  return instance;
}

export const snapshotIn = (instance: unknown): Snapshot | undefined =>
  typeof instance === 'object' && instance ? shared[HOLDER]?.get(instance) : undefined;

/** Whether an instance came from the mapper, as this class. */
export const isRead = ({ source }: Model, instance: unknown): boolean => snapshotIn(instance)?.source === source;
