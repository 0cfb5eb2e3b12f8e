// What a spreadsheet makes of the text of a cell.

/** An apostrophe keeps a cell from running as a formula. Alone, it tells empty text from no value. */
const NEEDS_GUARD = /^'*([=+\-@\t\r]|$)/;

export const guarded = (text: string): string => (NEEDS_GUARD.test(text) ? `'${text}` : text);

export const isGuarded = (cell: string): boolean => cell.startsWith("'") && NEEDS_GUARD.test(cell);

/** Whether it may be a boolean or a number, as a spreadsheet spells them. */
export const looksTyped = (text: string): boolean =>
  /^(true|false|[+-]?[.,]?\d[\d.,\s]*(e[+-]?\d+)?)$/i.test(text.trim());

/** The words that a number, a date or a time may have. */
const WORDS = /(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*|[ap]m?\s*$|(?<=\d)e(?=[+-]?\d)/gi;

/** Whether a spreadsheet may take text for a number, a date, a boolean or an error, or an import for no value. */
const mayBeRetyped = (text: string) =>
  /^(true|false|null|\\N|#[a-z/0]+[!?]?)$/i.test(text) ||
  (/\d/.test(text) && text.length < 100 && !/[\p{L}"\r\n]/u.test(text.replace(WORDS, '')));

/** A formula that gives its text as it is. */
export const literal = (text: string): string => `="${text}"`;

/** A cell that stays this text. */
export const textCell = (text: string): string =>
  !NEEDS_GUARD.test(text) && mayBeRetyped(text) ? literal(text) : guarded(text);
