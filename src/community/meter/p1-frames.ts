/** A telegram from its '/' to its '!' whose checksum is right, or the reason why some bytes were dropped. */
export type Frame = { readonly text: string } | { readonly fault: string };

/** Several times a telegram with a full text message (2 kB) and four M-Bus devices. */
const MAX_TELEGRAM_CHARS = 16_384;

/** A '/' can also stand in noise or inside a telegram, so the checksum picks among the last few. */
const MAX_STARTS_TRIED = 4;

/** Some meters leave out the checksum's leading zeros; only the next character shows that it is complete. */
const END = /(?<=[\n)])!([0-9a-f]{4}|[0-9a-f]{0,3}(?=[^0-9a-f]))/i;
const HEADER = /\/[A-Za-z]{3}\d/;

const CRC_TABLE = Uint16Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit += 1) crc = crc & 1 ? (crc >>> 1) ^ 0xa001 : crc >>> 1;
  return crc;
});

/** CRC-16/ARC. */
function crc16(text: string): number {
  let crc = 0;
  for (let index = 0; index < text.length; index += 1) {
    crc = (crc >>> 8) ^ (CRC_TABLE[(crc ^ text.charCodeAt(index)) & 0xff] ?? 0);
  }
  return crc;
}

/** The meter summed CRLF. A log may have LF in its place, or two if a terminal translated the CR. */
function hasChecksum(text: string, checksum: number): boolean {
  if (crc16(text) === checksum) return true;
  return !text.includes('\r') && ['\n', '\n\n'].some((lineEnd) => crc16(text.replaceAll(lineEnd, '\r\n')) === checksum);
}

/** `text` is all that came since the last telegram, up to and including a '!'. */
function framesOf(text: string, checksumHex: string): Frame[] {
  const starts = [...text.matchAll(/\//g)].slice(-MAX_STARTS_TRIED).map(({ index }) => index);
  if (starts.length === 0) return [{ fault: 'its start is missing' }];
  if (checksumHex === '') return [{ fault: 'it has no checksum; meters with DSMR 2.2 or 3 are not supported' }];
  const start = starts.findLast((index) => hasChecksum(text.slice(index), Number.parseInt(checksumHex, 16)));
  if (start === undefined) return [{ fault: 'its checksum is wrong' }];
  const frame = { text: text.slice(start) };
  return HEADER.test(text.slice(0, start)) ? [{ fault: 'its end is missing' }, frame] : [frame];
}

/** Cuts a stream of bytes into checked telegrams, wherever its chunks happen to end. */
export class P1Framer {
  private pending = '';

  push(bytes: Buffer): Frame[] {
    const frames: Frame[] = [];
    this.pending += bytes.toString('latin1');
    for (let end = END.exec(this.pending); end !== null; end = END.exec(this.pending)) {
      frames.push(...framesOf(this.pending.slice(0, end.index + 1), end[1] ?? ''));
      this.pending = this.pending.slice(end.index + end[0].length);
    }
    if (this.pending.length > 2 * MAX_TELEGRAM_CHARS) {
      // The next telegram may have begun in the newer half.
      this.pending = this.pending.slice(-MAX_TELEGRAM_CHARS);
      frames.push({ fault: 'no end in 16 kB of data; the port may be encrypted, binary or not at 115200 baud' });
    }
    return frames;
  }
}
