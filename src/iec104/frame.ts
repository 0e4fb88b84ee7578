import { type Asdu, decodeAsdu, encodeAsdu, ProtocolError } from './asdu.js';

const START = 0x68;
const [PREFIX_BYTES, CONTROL_BYTES, MAX_LENGTH] = [2, 4, 253];
export const SEQUENCE_MODULUS = 32_768;

const FUNCTIONS = {
  STARTDTact: 0x07,
  STARTDTcon: 0x0b,
  STOPDTact: 0x13,
  STOPDTcon: 0x23,
  TESTFRact: 0x43,
  TESTFRcon: 0x83,
} as const;
export type ControlFunction = keyof typeof FUNCTIONS;

/** `ns` is the frame's own number, and `nr` acknowledges all of the peer's below it. */
export type Frame =
  | { readonly format: 'I'; readonly ns: number; readonly nr: number; readonly asdu: Asdu }
  | { readonly format: 'S'; readonly nr: number }
  | { readonly format: 'U'; readonly name: ControlFunction };

export function encodeFrame(frame: Frame): Buffer {
  const asdu = frame.format === 'I' ? encodeAsdu(frame.asdu) : Buffer.alloc(0);
  if (CONTROL_BYTES + asdu.length > MAX_LENGTH) throw new Error(`an ASDU of ${asdu.length} bytes fits in no frame`);
  const head = Buffer.from([START, CONTROL_BYTES + asdu.length, 0, 0, 0, 0]);
  if (frame.format === 'U') head.writeUInt8(FUNCTIONS[frame.name], 2);
  else {
    head.writeUInt16LE(frame.format === 'I' ? 2 * frame.ns : 1, 2);
    head.writeUInt16LE(2 * frame.nr, 4);
  }
  return Buffer.concat([head, asdu]);
}

export function decodeFrame(bytes: Buffer): Frame {
  if (frameLength(bytes) !== bytes.length) throw new ProtocolError(`${bytes.length} bytes are not one whole frame`);
  const [first, second] = [bytes.readUInt16LE(2), bytes.readUInt16LE(4)];
  const asdu = bytes.subarray(PREFIX_BYTES + CONTROL_BYTES);
  if (second % 2 === 0) {
    if (first % 2 === 0) return { format: 'I', ns: first / 2, nr: second / 2, asdu: decodeAsdu(asdu) };
    if (first === 1 && asdu.length === 0) return { format: 'S', nr: second / 2 };
  }
  const name = (Object.keys(FUNCTIONS) as ControlFunction[]).find((one) => FUNCTIONS[one] === first);
  if (name && second === 0 && asdu.length === 0) return { format: 'U', name };
  throw new ProtocolError(`a frame that begins ${bytes.toString('hex', 0, 6)} is of no known format`);
}

/** Null until the length has arrived. */
function frameLength(bytes: Buffer): number | null {
  const [start = START, length] = bytes;
  if (start !== START) throw new ProtocolError(`a frame begins with 68, not ${bytes.toString('hex', 0, 1)}`);
  if (length === undefined) return null;
  if (length < CONTROL_BYTES || length > MAX_LENGTH)
    throw new ProtocolError(`a frame's length is ${CONTROL_BYTES} to ${MAX_LENGTH}, not ${length}`);
  return PREFIX_BYTES + length;
}

/** Cuts a stream into frames, wherever its chunks end. */
export class FrameReader {
  private rest: Buffer = Buffer.alloc(0);

  *read(chunk: Buffer): Iterable<Frame> {
    this.rest = Buffer.concat([this.rest, chunk]);
    for (let length = frameLength(this.rest); length && length <= this.rest.length; length = frameLength(this.rest)) {
      const bytes = this.rest.subarray(0, length);
      this.rest = this.rest.subarray(length);
      yield decodeFrame(bytes);
    }
  }
}
