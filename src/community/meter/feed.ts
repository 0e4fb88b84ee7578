import type { Origin } from './p1-decoder.js';

/** What a source of bytes reports to. */
export interface Sink {
  /** The bytes are valid only during the call. */
  bytes(bytes: Buffer, origin: Origin): void;
  /** What follows does not continue what came before. */
  restart(): void;
  /** The source cannot be read for now; it keeps trying. */
  lost(cause: string): void;
}

/** Reads a source until `stop` is signalled, and resolves once it has let go of it. */
export type Feed = (sink: Sink, stop: AbortSignal) => Promise<void>;
