// What a spreadsheet makes of the text of a cell.

/** An apostrophe keeps a cell from running as a formula. Alone, it tells empty text from no value. */
const NEEDS_GUARD = /^'*([=+\-@\t\r]|$)/;

export const guarded = (text: string): string => (NEEDS_GUARD.test(text) ? `'${text}` : text);

export const isGuarded = (cell: string): boolean => cell.startsWith("'") && NEEDS_GUARD.test(cell);

/** Whether it may be a boolean or a number, as a spreadsheet spells them. */
export const looksTyped = (text: string): boolean =>
  /^(true|false|[+-]?[.,]?\d[\d.,\s]*(e[+-]?\d+)?)$/i.test(text.trim());
