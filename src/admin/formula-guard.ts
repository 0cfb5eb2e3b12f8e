// An apostrophe keeps a spreadsheet from running a cell as a formula. Alone, it tells empty text from no value.

const NEEDS_GUARD = /^'*([=+\-@\t\r]|$)/;

export const guarded = (text: string): string => (NEEDS_GUARD.test(text) ? `'${text}` : text);

export const isGuarded = (cell: string): boolean => cell.startsWith("'") && NEEDS_GUARD.test(cell);
