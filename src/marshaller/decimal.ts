import { Fault } from './fault';

const NUMERIC = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,6}))?$/i;

/** A number as `sign digits × 10^exponent`, with no zeros at either end of the digits. Zero has no digits. */
interface Decimal {
  sign: '' | '-';
  digits: string;
  exponent: number;
}

function parse(text: string): Decimal {
  const match = text.length < 1000 && NUMERIC.exec(text);
  const [, sign, whole = '', fraction = '', power = '0'] = match || [];
  if (!whole && !fraction) throw new Fault('it is not a finite number. DynamoDB cannot store NaN or Infinity.', text);
  const padded = (whole + fraction).replace(/^0+/, '');
  const digits = padded.replace(/0+$/, '');
  if (!digits) return { sign: '', digits, exponent: 0 };
  return {
    sign: sign === '-' ? '-' : '',
    digits,
    exponent: Number(power) - fraction.length + padded.length - digits.length,
  };
}

function format({ sign, digits, exponent }: Decimal): string {
  if (exponent >= 0) return sign + (digits || '0') + '0'.repeat(exponent);
  const padded = digits.padStart(1 - exponent, '0');
  return `${sign}${padded.slice(0, exponent)}.${padded.slice(exponent)}`;
}

const SHORT_AND_CANONICAL = /^(?:0|-?[1-9]\d{0,18}|-?(?:0|[1-9]\d{0,18})\.\d{0,18}[1-9])$/;

/** The plain decimal that DynamoDB gives back for a number. Refuses one that it cannot store. */
export function canonical(text: string): string {
  if (SHORT_AND_CANONICAL.test(text)) return text;
  const decimal = parse(text);
  const magnitude = decimal.digits.length + decimal.exponent - 1;
  if (magnitude > 125 || magnitude < -130)
    throw new Fault('the number is outside the range of DynamoDB, 1e-130 to 9.99e125. Store it as a string.', text);
  if (decimal.digits.length > 38)
    throw new Fault('the number has more than 38 digits, the limit of DynamoDB. Store it as a string.', text);
  return format(decimal);
}

/** Whether a `number` gives the same value back when it is written again. */
export function fitsNumber(text: string): boolean {
  const number = Number(text);
  return Number.isFinite(number) && format(parse(String(number))) === format(parse(text));
}

/** Exact `a + b`, or `a - b`. */
export function sum(a: string, b: string, operator: '+' | '-' = '+'): string {
  const terms = [parse(a), parse(b)] as const;
  const exponent = Math.min(terms[0].exponent, terms[1].exponent);
  const [x, y] = terms.map(
    (term) => BigInt(term.sign + (term.digits || '0')) * 10n ** BigInt(term.exponent - exponent),
  ) as [bigint, bigint];
  return format(parse(`${operator === '+' ? x + y : x - y}e${exponent}`));
}

export function compareNumbers(a: string, b: string): number {
  const difference = sum(a, b, '-');
  return difference === '0' ? 0 : difference.startsWith('-') ? -1 : 1;
}
