import { quote } from '../../errors';
import { Fault } from '../../marshaller/fault';

export type DecimalMark = 'point' | 'comma';

/** A value that has two readings. */
export class Ambiguous extends Fault {}

const GROUPED = /^(\d{1,3}(_\d{3})+|\d{1,2}(_\d\d)+_\d{3}|\d*)$/;

function read(text: string, mark: DecimalMark): string | undefined {
  const [whole = '', fraction, ...more] = text.split(mark === 'point' ? '.' : ',');
  const grouped = whole.replace(/[.,\s'’]/g, '_');
  // In 3.141 592 the point is no separator of thousands, since a number has only one kind.
  const isUniform = new Set(whole.replace(/\s/g, ' ').match(/\D/g)).size < 2;
  const valid =
    !more.length &&
    isUniform &&
    GROUPED.test(grouped) &&
    !/^0\d*_/.test(grouped) &&
    /^\d*$/.test(fraction ?? '') &&
    /\d/.test(text);
  return valid ? grouped.replaceAll('_', '') + (fraction ? `.${fraction}` : '') : undefined;
}

export interface NumberSpelling {
  /** Is asked only about a number that has two readings. */
  mark: () => DecimalMark | undefined;
  /** Hears of a number that shows which mark the file uses. */
  onEvidence: (mark: DecimalMark) => void;
}

/** A number as people write it, as plain decimal text. */
export function spelledNumber(given: string, { mark: markOfFile, onEvidence }: NumberSpelling): string {
  const bare =
    given.length > 200
      ? ''
      : given
          .replace(/(?<!\d[\s.,]*)\p{Sc}|\p{Sc}(?![\s.,]*\d)/u, '')
          .replace('−', '-')
          .trim()
          // In 12.- the dash stands for no cents.
          .replace(/(?<=\d[.,])[-–—]+$/, '00')
          .replace(/^\((.*)\)$|^(.*)-$/, '-$1$2');
  const [, sign = '', digits = '', exponent = ''] = /^([+-]?)\s*([\d.,\p{Zs}'’]+)(e[+-]?\d{1,3})?$/iu.exec(bare) ?? [];
  // Before an exponent, a lone mark separates no thousands.
  const lone = exponent && /^\d([.,])\d+$/.exec(digits)?.[1];
  const point = lone === ',' ? undefined : read(digits, 'point');
  const comma = lone === '.' ? undefined : read(digits, 'comma');
  if (point === undefined && comma === undefined) throw new Fault(`${quote(given)} is not a number.`);
  const isUnclear = point !== undefined && comma !== undefined && point !== comma;
  if (point === undefined || comma === undefined) onEvidence(point === undefined ? 'comma' : 'point');
  const mark = isUnclear ? markOfFile() : undefined;
  if (isUnclear && !mark)
    throw new Ambiguous(`${quote(given)} could be ${point} or ${comma}. Pass --decimal point or --decimal comma.`);
  return sign.replace('+', '') + ((mark === 'comma' ? comma : point) ?? point ?? comma) + exponent;
}
