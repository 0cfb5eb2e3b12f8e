import type { DraftProperty } from './draft';

// A template is found by walking the keys of all items at once. What comes next is a property that spells it in every
// key, or a label that all keys share, or else a value that only the keys hold.

const SEPARATORS = ' -$&-/:-@[-`|~';
const AT_SEPARATOR = new RegExp(`^([${SEPARATORS}]|$)`);
const TO_SEPARATOR = new RegExp(`^[^${SEPARATORS}]*[${SEPARATORS}]?`);
const LABEL = /^[A-Za-z][A-Za-z_-]*\d?([#|:]|$)/;
export const DATE = /\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{3})?)?Z?)?(?=[#|]|$)/;

export interface StoredPart {
  property: DraftProperty;
  /** For each item, the ways in which a key may spell its value. */
  spellings: string[][];
}

/** A stretch of the keys, with the text that each key has there. */
export type Piece = { texts: string[] } & (
  { kind: 'fixed'; text: string } | { kind: 'stored'; property: DraftProperty } | { kind: 'id' | 'date'; label: string }
);

/** How the program that wrote the keys lays them out. `before` is the fixed text since the last value. */
export interface Dialect {
  /** Whether a word that all keys share is fixed text, and not a value that the sampled items happen to share. */
  isLabel(word: string, before: string): boolean;
  mayBeValue(before: string, rest: string): boolean;
  /** All text that no property spells is fixed. */
  storesEveryPart: boolean;
}

/** Among properties that fit equally, one that the label names is likeliest, and then an id. */
function likelihood({ property }: DraftProperty, label: string): number {
  const [name, word] = [property.toLowerCase(), label.toLowerCase()];
  return (word && name.includes(word) ? 2 : 0) + (name === word || name.endsWith('id') ? 1 : 0);
}

function storedPieces(rests: string[], parts: StoredPart[], label: string): Piece[] {
  const starts = (rest: string) => (text: string) =>
    rest.startsWith(text) && AT_SEPARATOR.test(rest.slice(text.length));
  return parts
    .toSorted((a, b) => likelihood(b.property, label) - likelihood(a.property, label))
    .flatMap(({ property, spellings }) => {
      const texts = rests.flatMap((rest, at) => spellings[at]!.find(starts(rest)) ?? []);
      return texts.length === rests.length && texts.some(Boolean) ? { kind: 'stored', property, texts } : [];
    });
}

function datePieces(rests: string[], label: string): Piece[] {
  const texts = rests.map((rest) => DATE.exec(rest)?.[0] ?? '');
  const isAlike = (text: string, at: number) =>
    rests[at]!.startsWith(text) && text.length === texts[0]!.length && !Number.isNaN(Date.parse(text));
  return texts.every(isAlike) ? [{ kind: 'date', label, texts }] : [];
}

function fixedPiece(rests: string[], parts: StoredPart[], before: string, dialect: Dialect): Piece | undefined {
  const isShared = (text = '') =>
    /^[^{}]+$/.test(text) &&
    rests.every((rest) => (AT_SEPARATOR.test(text.slice(-1)) ? rest.startsWith(text) : rest === text));
  const fixed = (text: string): Piece => ({ kind: 'fixed', text, texts: rests.map(() => text) });
  const [run = ''] = TO_SEPARATOR.exec(rests[0]!) ?? [];
  if (dialect.storesEveryPart || AT_SEPARATOR.test(run)) return isShared(run) ? fixed(run) : undefined;
  const [word = ''] = LABEL.exec(rests[0]!) ?? [];
  // As in ORDER#ord_{id}.
  const after = rests.map((rest) => rest.slice(run.length));
  if (/^[A-Za-z]+[^#|:]$/.test(run) && isShared(run) && storedPieces(after, parts, '').length) return fixed(run);
  return isShared(word) && dialect.isLabel(word, before) ? fixed(word) : undefined;
}

/** An id runs to the next separator, or to the end if some keys have no other. */
function idPiece(rests: string[], label: string, separator: string): Piece | undefined {
  const isLast = rests.some((rest) => !rest.includes(separator));
  const texts = rests.map((rest) => (isLast ? rest : rest.slice(0, rest.indexOf(separator))));
  return texts.every(Boolean) ? { kind: 'id', label, texts } : undefined;
}

/** The pieces that all the keys are made of, if they are alike. */
export function splitKeys(keys: string[], parts: StoredPart[], dialect: Dialect): Piece[] | undefined {
  const pieces: Piece[] = [];
  let [rests, unused, before, label] = [keys, parts, '', ''];
  while (rests.some(Boolean)) {
    const mayBeValue = (!!before || !pieces.length) && dialect.mayBeValue(before, rests[0]!);
    const values = mayBeValue ? [...storedPieces(rests, unused, label), ...datePieces(rests, label)] : [];
    const [separator] = /[#|:]$/.exec(before) ?? [];
    const piece =
      values.sort((a, b) => b.texts[0]!.length - a.texts[0]!.length)[0] ??
      fixedPiece(rests, unused, before, dialect) ??
      (separator ? idPiece(rests, label, separator) : undefined);
    if (!piece) return undefined;
    pieces.push(piece);
    rests = rests.map((rest, at) => rest.slice(piece.texts[at]!.length));
    if (piece.kind === 'stored') unused = unused.filter(({ property }) => property !== piece.property);
    before = piece.kind === 'fixed' ? before + piece.text : '';
    label = /([a-z][\w-]*?)[\W_]*$/i.exec(before)?.[1] ?? label;
  }
  return pieces;
}
