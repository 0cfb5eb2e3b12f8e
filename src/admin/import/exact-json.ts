import { randomUUID } from 'node:crypto';
import { messageOf } from '../../errors';
import { fitsNumber } from '../../marshaller/decimal';
import { Fault } from '../../marshaller/fault';
import { NumberValue } from '../../marshaller/value-classes';
import { LineError } from './import-error';

const EXACT = randomUUID();
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]{15,999}|-?\d[\d.]{0,15}[eE][+-]?\d{3,9}/g;

/** `JSON.parse` rounds a long or tiny number, so one that would change is kept as a `NumberValue`. */
export function parseExactly(text: string): unknown {
  try {
    const marked = /(^|[:,[])\s*-?([\d.]{16}|[\d.]+[eE][+-]?\d{3})/.test(text)
      ? text.replace(STRING_OR_NUMBER, (token) =>
          token[0] === '"' || fitsNumber(token) ? token : `"${EXACT}${token}"`,
        )
      : text;
    const revive = (_: string, value: unknown) =>
      typeof value === 'string' && value.startsWith(EXACT) ? new NumberValue(value.slice(EXACT.length)) : value;
    return JSON.parse(marked, marked === text ? undefined : revive);
  } catch {
    // The parser's own message quotes the text, which may be private.
    throw new Fault('it is not valid JSON.');
  }
}

export function parseAt(line: number, text: string): Record<string, unknown> {
  try {
    return parseExactly(text) as Record<string, unknown>;
  } catch (error) {
    throw new LineError(line, messageOf(error), error);
  }
}

export function jsonOrText(text: string): unknown {
  try {
    return parseExactly(text);
  } catch {
    return text;
  }
}
