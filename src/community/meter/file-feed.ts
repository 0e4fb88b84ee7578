import { constants, type Stats } from 'node:fs';
import { type FileHandle, open, stat } from 'node:fs/promises';
import { setTimeout } from 'node:timers/promises';
import { codeOf } from '../../runtime/errors.js';
import { fileError } from '../../runtime/files.js';
import type { Feed, Sink } from './feed.js';
import type { Origin } from './p1-decoder.js';

/** Polling also works on network shares, where change events do not. */
const POLL_MS = 100;
const CHUNK_BYTES = 65_536;

/** Enough to hold a checksum, so that a rewrite shows even if the file is no shorter after it. */
const TAIL_BYTES = 256;

/** One file or FIFO, read from its start. */
class FileReader {
  private readonly buffer = Buffer.alloc(CHUNK_BYTES);
  private position = 0;
  private tail = Buffer.alloc(0);

  private constructor(
    private readonly handle: FileHandle,
    private readonly atOpening: Stats,
    private readonly heldOrigin: Origin,
  ) {}

  static async open(path: string, heldOrigin: Origin): Promise<FileReader> {
    // Without O_NONBLOCK, a FIFO with no writer would hold a thread that nothing can free.
    const handle = await open(path, constants.O_RDONLY | constants.O_NONBLOCK);
    return new FileReader(handle, await handle.stat(), heldOrigin);
  }

  /** Hands over one chunk; false if there is none for now. */
  async readInto(sink: Sink): Promise<boolean> {
    const heldBytes = this.atOpening.isFIFO() ? 0 : this.atOpening.size - this.position;
    const bytes = await (this.atOpening.isFIFO() ? this.readPipe() : this.readOn(heldBytes));
    if (bytes.length > 0) sink.bytes(bytes, heldBytes > 0 ? this.heldOrigin : 'live');
    return bytes.length > 0;
  }

  /** Whether `path` now names another file, or this one was truncated or rewritten. */
  async isOutdated(path: string): Promise<boolean> {
    const { dev, ino } = await stat(path);
    return dev !== this.atOpening.dev || ino !== this.atOpening.ino || (await this.readFromTail(0)) === null;
  }

  close(): Promise<void> {
    return this.handle.close();
  }

  private async readPipe(): Promise<Buffer> {
    try {
      const { bytesRead } = await this.handle.read(this.buffer, 0, CHUNK_BYTES, null);
      return this.buffer.subarray(0, bytesRead);
    } catch (error) {
      if (codeOf(error) === 'EAGAIN') return Buffer.alloc(0);
      throw error;
    }
  }

  /** A chunk stops where the held bytes do, since those that follow are dated differently. */
  private async readOn(heldBytes: number): Promise<Buffer> {
    const withTail = await this.readFromTail(heldBytes > 0 ? heldBytes : CHUNK_BYTES);
    if (withTail === null) return Buffer.alloc(0);
    const fresh = withTail.subarray(this.tail.length);
    this.position += fresh.length;
    this.tail = Buffer.from(withTail.subarray(-TAIL_BYTES));
    return fresh;
  }

  /** The last bytes read and up to `moreBytes` after them; null if the former are no longer there. */
  private async readFromTail(moreBytes: number): Promise<Buffer | null> {
    const { tail } = this;
    const length = Math.min(tail.length + moreBytes, CHUNK_BYTES);
    const { bytesRead } = await this.handle.read(this.buffer, 0, length, this.position - tail.length);
    const bytes = this.buffer.subarray(0, bytesRead);
    return bytes.subarray(0, tail.length).equals(tail) ? bytes : null;
  }
}

/** Reads a file or FIFO from its start and follows it, also over truncation and rotation. */
export async function fileFeed(path: string): Promise<Feed> {
  let reader = await FileReader.open(path, 'backlog');
  return async (sink, stop) => {
    while (!stop.aborted) {
      try {
        if (await reader.readInto(sink)) continue;
        if (await reader.isOutdated(path)) {
          // The writer may have added a last telegram just before the rotation.
          if (await reader.readInto(sink)) continue;
          const outdated = reader;
          reader = await FileReader.open(path, 'replacement');
          sink.restart();
          await outdated.close();
        }
      } catch (error) {
        sink.lost(fileError(path, error).message);
      }
      await setTimeout(POLL_MS);
    }
    await reader.close();
  };
}
