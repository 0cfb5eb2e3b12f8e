const LOADED = Symbol.for('dynamapper.loadedClasses');
// Both builds of the package share the list. It keeps no class alive.
const shared = globalThis as { [LOADED]?: Map<string, WeakRef<object>[]> };

export function registerClass(table: string, prototype: object): void {
  const byTable = (shared[LOADED] ??= new Map<string, WeakRef<object>[]>());
  byTable.set(table, [...loadedClasses(table).filter((each) => each.deref()), new WeakRef(prototype)]);
}

const NONE: WeakRef<object>[] = [];

/** The prototypes of the classes that name a table. It is the same array until another class is loaded. */
export const loadedClasses = (table: string): WeakRef<object>[] => shared[LOADED]?.get(table) ?? NONE;
