import { brand, messageOf } from '../../errors';

/** A problem at one line of a file. */
export class LineError extends Error {
  constructor(
    readonly line: number,
    problem: string,
    cause?: unknown,
  ) {
    super(problem, { cause });
  }
}

/** An import stopped early. If its input is at fault, it has written nothing. */
export class ImportError extends Error {
  static {
    brand(this, 'ImportError');
  }
  override name = 'ImportError';
  /** The line at fault, if the file is. */
  readonly line: number | undefined;

  constructor(
    file: string,
    readonly written: number,
    cause: unknown,
    sequel: string,
  ) {
    const line = cause instanceof LineError ? cause.line : undefined;
    const problem = messageOf(cause).replace(/(?<![.?])$/, '.');
    super(`${file}${line ? `, line ${line}` : ''}: ${problem} ${sequel}`, {
      cause: cause instanceof LineError ? cause.cause : cause,
    });
    this.line = line;
  }
}
