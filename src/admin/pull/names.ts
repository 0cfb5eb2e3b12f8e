// Names from a table become identifiers here, and nowhere else.

/** Letters that every release of TypeScript takes in an identifier. */
const LETTERS = 'A-Za-zÀ-ÖØ-öø-ɏΑ-ΡΣ-ωА-яぁ-ゖァ-ヺ一-龥가-힣';
const IDENTIFIER = new RegExp(`^[${LETTERS}_$][${LETTERS}\\d_$]*$`);
const WORD = new RegExp(`[${LETTERS}\\d]+`, 'g');
const MAX_LENGTH = 64;

/** What the printed file imports, and the globals that it or a compiler's own code refers to. */
const RESERVED_CLASSES = `Array BigInt BinarySet Boolean Buffer Date DynamoDbKeys Error Function Infinity Map NaN Number
  NumberValue NumberValueSet Object Promise Record Reflect Set Strict String Symbol TypeError Uint8Array WeakMap WeakSet`;

const upperFirst = (word: string) => word.replace(/^[a-z]/, (letter) => letter.toUpperCase());
export const lowerFirst = (word: string): string => word.replace(/^[A-Z]/, (letter) => letter.toLowerCase());
const unshouted = (word: string) => word.replace(/^[A-Z\d]+$/, (all) => all.toLowerCase());
const joined = (words: string[] | null) => (words ?? []).map(unshouted).map(upperFirst).join('').slice(0, MAX_LENGTH);

export const isIdentifier = (name: string): boolean => IDENTIFIER.test(name);

/** Whether a property of this name would change how every object behaves. */
export const isSpecial = (name: string): boolean => name in Object.prototype || name === 'toJSON';

export function claim(wanted: string, taken: Set<string>): string {
  let name = wanted;
  for (let count = 2; taken.has(name); count++) name = `${wanted}${count}`;
  taken.add(name);
  return name;
}

/** A property for each attribute. One that can keep its name does. */
export function propertyNames(attributes: string[]): Map<string, string> {
  const taken = new Set(attributes);
  function propertyFor(attribute: string): string {
    if (isIdentifier(attribute) && !isSpecial(attribute) && !attribute.startsWith('__')) return attribute;
    const words = joined(attribute.match(WORD));
    if (!isIdentifier(words)) return claim(`attribute${words}`, taken);
    const name = lowerFirst(words);
    return claim(isSpecial(name) ? `${name}Value` : name, taken);
  }
  return new Map(attributes.map((attribute) => [attribute, propertyFor(attribute)]));
}

/** Each entity's name, with the words in its table keys. */
export type Entities = [name: string, words: string[]][];

/** The property for the id after a label. A short label stands for the entity that has it: `c#17` for a `customerId`. */
export function idName(label: string, entities: Entities): string {
  const abbreviation = /^[a-z]{1,3}$/i.test(label) ? new RegExp(`^${[...label].join('.*')}`, 'i') : undefined;
  const [entity] = entities
    .flatMap(([name, words]) => (words.includes(label) && abbreviation?.test(name) ? name : []))
    .sort((a, b) => a.length - b.length);
  return lowerFirst(`${joined((entity ?? label).match(WORD)).replace(/Id$/, '')}Id`);
}

/** `taken` has the names of the other classes of its file. */
export function className(text: string, taken: Set<string>): string {
  const words = joined(text.match(/[A-Za-z\d]+/g));
  if (!/^[A-Z]/.test(words)) return claim(`Item${words}`, taken);
  return claim(RESERVED_CLASSES.split(/\s+/).includes(words) ? `${words}Item` : words, taken);
}

/** The name for one of several, where English makes that plain. */
export const singular = (name: string): string =>
  name.replace(/(?<=[^aeiou])ies$/, 'y').replace(/(?<=ss|x|ch|sh)es$|(?<=\w\w[^isu])s$/, '');
