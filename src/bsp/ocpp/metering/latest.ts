/** Values this close in time are one reading, also when they come in several entries or messages. */
export const SAME_READING_MS = 900;
/** Lines that add up to this much more show that the value without a phase is only one of them. In W or Wh. */
const CLEARLY_MORE = { factor: 1.4, margin: 100 };

/**
 * One quantity's newest reading. It is changed in place: what lives from one message to the next is copied by the
 * garbage collector, which in a large pool costs more than reading the message.
 */
export class Latest {
  stampMs = Number.NEGATIVE_INFINITY;
  takenMs = Number.NEGATIVE_INFINITY;
  outletHeardMs = Number.NEGATIVE_INFINITY;
  /** When it last had a value for L2 or L3. */
  otherLinesMs = Number.NEGATIVE_INFINITY;
  /** It is in the message that is being read. */
  isFresh = false;
  /** Index 0 is the whole connector, 1 to 3 are the lines. NaN is no value. */
  readonly values = [Number.NaN, Number.NaN, Number.NaN, Number.NaN];

  get hasLines(): boolean {
    return !(Number.isNaN(this.values[1]) && Number.isNaN(this.values[2]) && Number.isNaN(this.values[3]));
  }

  /** Of a power or an energy. */
  get total(): number {
    const sum = this.at(1) + this.at(2) + this.at(3);
    if (Number.isNaN(this.values[0])) return sum;
    return Math.abs(sum) > CLEARLY_MORE.factor * Math.abs(this.at(0)) + CLEARLY_MORE.margin ? sum : this.at(0);
  }

  /** The size of the largest line, or else of the value without a phase. */
  get highest(): number {
    if (!this.hasLines) return Math.abs(this.at(0));
    return Math.max(Math.abs(this.at(1)), Math.abs(this.at(2)), Math.abs(this.at(3)));
  }

  at(line: number): number {
    return this.values[line] || 0;
  }

  /** Whether it is part of the reading that was taken then. */
  isFrom(takenMs: number): boolean {
    return Math.abs(takenMs - this.takenMs) <= SAME_READING_MS;
  }
}
