import { once } from 'node:events';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';
import { encodeFrame, FrameReader } from '../../src/iec104/frame.js';
import { waitUntil } from '../../src/runtime/wait.js';

export const setpoint = (value, object = {}, header = {}) => ({
  type: 50,
  cause: 6,
  station: 1,
  objects: [{ address: 1001, value, qualifier: 0, ...object }],
  ...header,
});

export const interrogation = (station = 1) => ({
  type: 100,
  cause: 6,
  station,
  objects: [{ address: 0, qualifier: 20 }],
});

/** A TSO that sends just the frames that a test tells it to. */
export class RawTso {
  frames = [];
  ns = 0;
  nr = 0;
  acknowledges = true;
  isClosed = false;

  static async dial(url, { start = true, open = connect, ...options } = {}) {
    const tso = new RawTso();
    const reader = new FrameReader();
    tso.socket = open({ host: '127.0.0.1', port: Number(new URL(url).port), noDelay: true, ...options });
    onTestFinished(() => void tso.socket.destroy());
    tso.socket.on('error', () => {}).on('close', () => (tso.isClosed = true));
    tso.socket.on('data', (chunk) => {
      for (const frame of reader.read(chunk)) {
        tso.frames.push(frame);
        if (frame.format === 'I') tso.nr = (frame.ns + 1) % 32_768;
        if (frame.format === 'I' && tso.acknowledges) tso.write({ format: 'S', nr: tso.nr });
        if (frame.name === 'TESTFRact') tso.write({ format: 'U', name: 'TESTFRcon' });
      }
    });
    await once(tso.socket, 'connect');
    if (start) await tso.control('STARTDTact');
    return tso;
  }

  write(frame) {
    this.socket.write(encodeFrame(frame));
  }

  bytesOf(asdu) {
    const ns = this.ns;
    this.ns = (ns + 1) % 32_768;
    return encodeFrame({ format: 'I', ns, nr: this.acknowledges ? this.nr : 0, asdu });
  }

  async control(name) {
    this.write({ format: 'U', name });
    await this.settle();
  }

  /** The ASDUs that came in answer. */
  async ask(asdu) {
    const from = this.frames.length;
    this.socket.write(this.bytesOf(asdu));
    await this.settle();
    return this.frames.slice(from).flatMap((frame) => frame.asdu ?? []);
  }

  /** Twice there and back, so that each side has had all that the other sent, acknowledgements included. */
  async settle() {
    for (let round = 0; round < 2; round++) {
      const from = this.frames.length;
      this.write({ format: 'U', name: 'TESTFRact' });
      const isAnswered = () => this.frames.slice(from).some(({ name }) => name === 'TESTFRcon');
      await waitUntil(() => this.isClosed || isAnswered(), 20_000, 'TESTFRcon');
    }
  }

  /** The last value at an address; null if it was invalid. */
  value(address) {
    const objects = this.frames.flatMap(({ asdu }) => asdu?.objects ?? []);
    const { value, qualifier } = objects.findLast((object) => object.address === address);
    return qualifier & 0x80 ? null : (value ?? qualifier === 1);
  }
}
