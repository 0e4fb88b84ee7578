import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LAYOUTS, ProtocolError } from '../../src/iec104/asdu.js';
import { decodeFrame, encodeFrame, FrameReader } from '../../src/iec104/frame.js';
import { instantMsOf, timeText, wallTimeOf } from '../../src/iec104/time.js';
import { frameText } from '../../src/iec104/trace.js';
import { ROOT, SEEDED } from '../helpers/basics.js';

const cases = JSON.parse(readFileSync(join(ROOT, 'test/cases/iec104.json'), 'utf8')).map((one) => ({
  ...one,
  hex: one.hex.replaceAll(' ', ''),
}));
const frames = cases.map(({ hex }) => Buffer.from(hex, 'hex'));

/** In the words of the cases. */
function asCaptured({ asdu, ...frame }) {
  if (!asdu) return { ...frame, name: frame.name?.replace(/act|con/, ' $&') };
  const { type, cause: cot, isNegative: negative, originator, station: ca } = asdu;
  const qualified = (qualifier) =>
    ({
      30: { on: qualifier % 2 === 1, quality: qualifier & 0xf0 },
      36: { quality: qualifier },
      50: { select: qualifier === 0x80 },
      63: { select: qualifier === 0x80 },
      100: { qoi: qualifier },
    })[type];
  const objects = asdu.objects.map(({ address: ioa, value, qualifier, time }) => ({
    ioa,
    value,
    ...qualified(qualifier),
    time: time && timeText(time),
  }));
  return { ...frame, type, name: LAYOUTS[type].name, cot, negative, originator, ca, objects };
}

test.each(cases)('the captured frame $hex decodes, and encodes back', ({ hex, decoded }) => {
  const frame = decodeFrame(Buffer.from(hex, 'hex'));
  expect(asCaptured(frame)).toEqual(decoded);
  expect(encodeFrame(frame).toString('hex')).toBe(hex);
});

test('a stream gives the same frames wherever it is cut', () => {
  const stream = Buffer.concat(frames);
  fc.assert(
    fc.property(fc.array(fc.nat(stream.length), { maxLength: 300, size: 'max' }), (cuts) => {
      const reader = new FrameReader();
      const ends = [...cuts.sort((a, b) => a - b), stream.length];
      const read = ends.flatMap((end, i) => [...reader.read(stream.subarray(ends[i - 1] ?? 0, end))]);
      expect(Buffer.concat(read.map(encodeFrame)).equals(stream)).toBe(true);
    }),
    SEEDED,
  );
});

test('a damaged frame is refused by name, or else can be traced and sent back', () => {
  const outcomes = new Set();
  fc.assert(
    fc.property(
      fc.constantFrom(...frames),
      fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 }),
      (whole, changes) => {
        const bytes = Buffer.from(whole);
        for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
        let frame;
        try {
          frame = decodeFrame(bytes);
        } catch (error) {
          outcomes.add('refused');
          return error instanceof ProtocolError;
        }
        outcomes.add('read');
        return frameText(decodeFrame(encodeFrame(frame))) === frameText(frame);
      },
    ),
    { ...SEEDED, numRuns: 3_000 },
  );
  expect(outcomes.size).toBe(2);
});

test('a time is that of the agreed zone, also in the hour that comes twice', () => {
  const times = ['2026-10-25T00:30:01.250Z', '2026-10-25T01:30:01.250Z'].map(Date.parse);
  const onWire = times.map((tMs) => wallTimeOf(tMs, 'Europe/Berlin'));
  expect(onWire.map(timeText)).toEqual(Array(2).fill('2026-10-25T02:30:01.250'));
  expect(onWire.map((time) => instantMsOf(time, 'Europe/Berlin'))).toEqual(times);
  for (const change of [{ isInvalid: true }, { month: 13 }, { msOfMinute: 60_000 }])
    expect(instantMsOf({ ...onWire[0], ...change }, 'UTC')).toBeNull();
});

test('the trace names type, cause, quality and time', () => {
  expect(frameText(decodeFrame(frames[12]))).toBe(
    'I ns=7 nr=3 M_ME_TF_1(36) spontaneous(3) station 1: 2001 = 0 invalid at 2026-01-15T19:00:04.250',
  );
});
