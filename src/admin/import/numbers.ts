export const MARKS = ['point', 'comma'] as const;
export const NUMERIC = ['Number', 'Decimal', 'BigInt'];

/** In threes, or as India groups them. */
const GROUPED = /^([1-9]\d{0,2}(\D)\d{3}(\2\d{3})*|[1-9]\d?(\D)(\d\d\4)+\d{3}|\d*)$/;

/** A number as people write it, as plain decimal text. Gives nothing if it cannot have this decimal mark. */
export function numberAs(given: string, mark: (typeof MARKS)[number]): string | undefined {
  if (/^-?\d+$/.test(given)) return given;
  // A spreadsheet's accounting format shows zero so.
  if (/^\p{Sc} *-$/u.test(given)) return '0';
  if (given.length > 200 || given.includes('¢')) return undefined;
  const bare = given
    .replace(/(?<!\d[\s.,]*)\p{Sc}|\p{Sc}(?![\s.,]*\d)/u, '')
    .replace(/\p{Zs}/gu, ' ')
    .replace('−', '-')
    .trim()
    // In 12.- the dash stands for no cents.
    .replace(/(?<=\d[.,])[-–—]+$/, '00')
    .replace(/^\((.*)\)$|^(.*)-$/, '-$1$2');
  const [, sign, digits = '', exponent = ''] = /^([+-]?) *([\d., '’]+)(e[+-]?\d{1,3})?$/i.exec(bare) ?? [];
  const [whole = '', fraction = '', ...more] = digits.split(mark === 'point' ? '.' : ',');
  // Before an exponent, nothing separates thousands.
  const isWhole = (exponent ? /^\d*$/ : GROUPED).test(whole);
  if (more.length || !isWhole || /\D/.test(fraction) || !/\d/.test(digits)) return undefined;
  return `${sign === '-' ? '-' : ''}${whole.replace(/\D/g, '') || 0}${fraction && `.${fraction}`}${exponent}`;
}
