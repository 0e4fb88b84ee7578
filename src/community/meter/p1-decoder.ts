import { InputError, messageOf } from '../../runtime/errors.js';
import { P1Framer } from './p1-frames.js';
import { registersOf, stampMsOf } from './p1-telegram.js';
import type { MeterSample } from './sample.js';

/**
 * `live`: the bytes have just come. `backlog`: the file held them at the start.
 * `replacement`: a file that took the old one's place held them, so they may be a copy of what was read.
 */
export type Origin = 'live' | 'backlog' | 'replacement';

export type Decoded = { readonly sample: MeterSample } | { readonly fault: string };

/** Turns the bytes of one meter into dated samples. */
export class P1Decoder {
  private framer = new P1Framer();
  /** Dated by the meter. */
  private latest: MeterSample | null = null;

  /** Forgets half a telegram, when the bytes that follow do not continue it. */
  restart(): void {
    this.framer = new P1Framer();
  }

  push(bytes: Buffer, origin: Origin, nowMs: number): Decoded[] {
    return this.framer.push(bytes).map((frame) => {
      try {
        return 'fault' in frame ? frame : { sample: this.sampleOf(frame.text, origin, nowMs) };
      } catch (error) {
        return { fault: messageOf(error) };
      }
    });
  }

  private sampleOf(text: string, origin: Origin, nowMs: number): MeterSample {
    const registers = registersOf(text);
    const stampMs = stampMsOf(text);
    if (stampMs === null) {
      if (origin === 'backlog') throw new InputError('the file already held it, and it has no valid time stamp');
      return { atMs: nowMs, ...registers };
    }
    const stamped = { atMs: stampMs, ...registers };
    if (origin === 'replacement' && this.isBehind(stamped)) throw new InputError('it is no newer than one read before');
    this.latest = stamped;
    return origin === 'backlog' ? stamped : { ...stamped, atMs: nowMs };
  }

  private isBehind({ atMs, importWh, exportWh }: MeterSample): boolean {
    const { latest } = this;
    return latest !== null && atMs <= latest.atMs && importWh <= latest.importWh && exportWh <= latest.exportWh;
  }
}
