import { getEntry, typeOf, type Item } from '../../marshaller/item';
import { SCHEMA } from '../../schema/resolve-upgrades';
import type { IndexOptions, KeyDeclaration, KeyTemplate, TableOptions } from '../../schema/table-options';
import type { Draft, DraftProperty } from './draft';
import { draftProperties, MAX_PROPERTIES, namedBy } from './draft-properties';
import { isGenericKey, type Group } from './group-items';
import { inferTemplate } from './infer-template';
import { claim, isSpecial } from './names';
import { keyNamesOf, type LiveIndex, type SampledTable } from './read-table';
import type { RoundTrip } from './round-trip';

// All guesses are tried together first. If that fails on the sample, the class starts again with plain keys. A type that
// fails becomes free-form, or else its attribute is left unmapped. Then templates are tried one at a time.

export interface CheckedDraft extends Draft {
  /** It reads all the items of its group, and saves them unchanged. */
  isSound: boolean;
}

const isIn = (index: LiveIndex, item: Item) => keyNamesOf(index).every((name) => getEntry(item, name));

/** The indexes that hold items of a group. One that holds no sampled item at all goes to every class. */
function indexesFor(table: SampledTable, { items }: Group, notes: string[]): LiveIndex[] {
  return table.indexes.filter((index) => {
    const holds = (item: Item) => isIn(index, item);
    if (!items.some(holds) && table.items.some(holds)) return false;
    // An item from before the index was made may hold anything.
    const misfit = keyNamesOf(index).find((name) =>
      items.some((item) => getEntry(item, name) && typeOf(getEntry(item, name)!) !== table.keyTypes.get(name)),
    );
    if (misfit) notes.push(`Index ${index.name} is left out, since some items hold another type in ${misfit}.`);
    else if (items.length && !items.some(holds)) notes.push(`Guess: index ${index.name}, which no sampled item is in.`);
    return !misfit;
  });
}

/** The attributes that a class must map, even if its items lack them. */
function neededBy(table: SampledTable, indexes: LiveIndex[]): string[] {
  const lacks = (items: Item[]) => (name: string) => !items.some((item) => getEntry(item, name));
  const unseen = [
    ...indexes.flatMap((index) =>
      namedBy({ indexes: [index], ttl: undefined }).filter(lacks(table.items.filter((item) => isIn(index, item)))),
    ),
    ...namedBy({ indexes: [], ttl: table.ttl }).filter(lacks(table.items)),
  ];
  return [...keyNamesOf(table), ...indexes.flatMap(keyNamesOf), ...unseen];
}

class Drafter {
  readonly notes: string[] = [];
  private readonly indexes: LiveIndex[];
  private readonly keyNames: string[];
  private properties: DraftProperty[];
  private readonly templates = new Map<string, KeyTemplate>();

  constructor(
    private readonly roundTrips: RoundTrip,
    private readonly table: SampledTable,
    private readonly group: Group,
  ) {
    this.indexes = indexesFor(table, group, this.notes);
    this.keyNames = [...new Set([table, ...this.indexes].flatMap(keyNamesOf))];
    this.properties = draftProperties(table, group, neededBy(table, this.indexes));
    if (new Set(group.items.flatMap((item) => Object.keys(item))).size > MAX_PROPERTIES)
      this.notes.push(`Only the ${MAX_PROPERTIES} most common attributes are mapped. The others are kept.`);
  }

  /** The class as it stands, with the properties of its keys first. */
  assemble(given = this.properties): Pick<Draft, 'layout' | 'properties'> {
    const properties = given.filter(({ attribute }) => !this.templates.has(attribute));
    const layout = this.layoutOf(properties);
    const leading = keyNamesOf(this.table).flatMap(
      (name) => this.templates.get(name)?.template.match(/(?<=\{)[^}]+/g) ?? this.propertyOf(name) ?? [],
    );
    const rank = ({ property }: DraftProperty) => (leading.includes(property) ? leading.indexOf(property) : 1000);
    return { layout, properties: properties.sort((a, b) => rank(a) - rank(b)) };
  }

  private propertyOf(name: string, properties = this.properties): string | undefined {
    return properties.find(({ attribute }) => attribute === name)?.property;
  }

  private keyOf(names: string[]): KeyDeclaration | undefined {
    // The entity attribute has no property, and is named as it is.
    const plain = names.map((name) => this.propertyOf(name) ?? name);
    return names.length > 1 ? plain : (this.templates.get(names[0]!) ?? plain[0]);
  }

  private layoutOf(properties: DraftProperty[]): TableOptions {
    const { entity } = this.group;
    const aliases = new Set(this.indexes.map(({ name }) => name));
    const indexes = this.indexes.map(({ name, isLocal, hash, range, projection }): [string, IndexOptions] => [
      isSpecial(name) ? claim(`${name}Index`, aliases) : name,
      {
        ...(isSpecial(name) && { name }),
        ...(isLocal ? { type: 'local' } : { hashKey: this.keyOf(hash) }),
        rangeKey: this.keyOf(range),
        ...(projection === 'keys' && { projection }),
        ...(Array.isArray(projection) && {
          projection: projection.flatMap((each) => this.propertyOf(each, properties) ?? []),
        }),
      },
    ]);
    return {
      entity: entity?.value,
      entityAttribute: entity?.attribute === '_entity' ? undefined : entity?.attribute,
      hashKey: this.keyOf(this.table.hash),
      rangeKey: this.keyOf(this.table.range),
      indexes: indexes.length ? Object.fromEntries(indexes) : undefined,
    };
  }

  holds(properties = this.properties): Promise<boolean> {
    return this.roundTrips(this.assemble(properties), this.group.items);
  }

  /** Gives whether the class now keeps every item. */
  async settleTypes(): Promise<boolean> {
    if (await this.holds()) return true;
    const essential = this.properties.filter(({ attribute }) => [...this.keyNames, SCHEMA].includes(attribute));
    if (!(await this.holds(essential))) return false;
    const type = { kind: 'Any', guess: 'free-form, since a closer type would change a sampled item' } as const;
    const kept: DraftProperty[] = [];
    for (const property of this.properties) {
      const loose = { ...property, type, isTtl: false, initial: undefined };
      if (essential.includes(property) || (await this.holds([...essential, property]))) kept.push(property);
      else if (await this.holds([...essential, loose])) kept.push(loose);
      else this.notes.push(`${property.attribute} is not mapped, since that would change a sampled item. It is kept.`);
    }
    this.properties = kept;
    return this.holds();
  }

  async findTemplates({ checksEach }: { checksEach: boolean }): Promise<void> {
    const { table, group, notes, templates } = this;
    const keys = [table, ...this.indexes].flatMap(({ hash, range }) => [hash, range]);
    const isComposite = (name: string) =>
      isGenericKey(name) || group.items.some((item) => getEntry(item, name)?.S?.includes('#'));
    // These may become templates, so they are parts of none.
    const composite = new Set(this.keyNames.filter(isComposite));
    const isPart = (name: string) =>
      [...templates.values()].some(({ template }) => template.includes(`{${this.propertyOf(name)}}`));
    for (const name of this.keyNames) {
      const isOneOfSeveral = keys.some((key) => key.length > 1 && key.includes(name));
      if (name === group.entity?.attribute || isOneOfSeveral || isPart(name)) continue;
      const parts = this.properties.filter(
        ({ attribute }) => attribute !== name && !composite.has(attribute) && !templates.has(attribute),
      );
      const template = inferTemplate(name, group, parts, keyNamesOf(table).includes(name));
      if (template) templates.set(name, template);
      if (template && (!checksEach || (await this.holds()))) {
        const isVersioned =
          template.template.startsWith('$') &&
          group.entity?.attribute === '__edb_e__' &&
          !keyNamesOf(table).includes(name);
        notes.push(
          `Guess: the template of ${name}, which gives every sampled key.${isVersioned ? ' It is for the sampled version of the entity: saving an item of another version rewrites this key.' : ''}`,
        );
        continue;
      }
      templates.delete(name);
      if (template)
        notes.push(
          `${name} is a plain property. It fits ${template.template}, but that would change a sampled item. If the index leaves items out, add the template with a when.`,
        );
      else if (composite.has(name) && group.items.some((item) => getEntry(item, name)))
        notes.push(`${name} is a plain property, since no template over the other attributes was found for it.`);
    }
  }
}

export async function draftClass(roundTrips: RoundTrip, table: SampledTable, group: Group): Promise<CheckedDraft> {
  let drafter = new Drafter(roundTrips, table, group);
  await drafter.findTemplates({ checksEach: false });
  let isSound = await drafter.holds();
  if (!isSound) {
    drafter = new Drafter(roundTrips, table, group);
    isSound = await drafter.settleTypes();
    if (isSound) await drafter.findTemplates({ checksEach: true });
  }
  return { title: group.title, ...drafter.assemble(), notes: drafter.notes, isSound };
}
