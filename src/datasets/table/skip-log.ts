import type { SkippedRow } from '../dataset.js';

const MAX_LISTED = 20;

/** Thrown while a row is read, to leave that row out. Callers of a reader never see it. */
export class ImpossibleRow extends Error {
  override readonly name: string = 'ImpossibleRow';
}

/** Counts the rows left out and keeps the first few by line, in whichever order the stages find them. */
export class SkipLog {
  count = 0;
  readonly listed: SkippedRow[] = [];

  add(line: number, reason: string): void {
    this.count += 1;
    const position = this.listed.findLastIndex((row) => row.line <= line) + 1;
    this.listed.splice(position, 0, { line, reason });
    if (this.listed.length > MAX_LISTED) this.listed.pop();
  }
}
