import { deflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { canonicalJson } from '../../chaincode/contract/core/canonical.js';
import { deflateTable, packTable, unpackTable } from '../../chaincode/contract/core/packing.js';
import { Refusal } from '../../chaincode/contract/core/refusal.js';
import { holds, merged, within } from '../../chaincode/contract/core/spans.js';
import { SEEDED } from '../helpers/basics.js';

const textOf = (...bytes) => Buffer.from(bytes).toString('base64');

test('any table comes back as it was packed', () => {
  const number = fc.oneof(fc.integer({ min: -200, max: 200 }), fc.integer({ min: -(2 ** 52), max: 2 ** 52 }));
  fc.assert(
    fc.property(fc.array(fc.array(number, { maxLength: 9 })), (table) => {
      expect([unpackTable(packTable(table)), unpackTable(deflateTable(table))]).toEqual([table, table]);
    }),
    SEEDED,
  );
});

test("the bytes are those of the ledger's page", () => {
  const table = [
    [7, 0, -100, 4_000, -101],
    [8, 1, -90],
  ];
  expect(packTable(table)).toBe(textOf(0, 2, 5, 3, 7, 1, 0, 1, 228, 1, 10, 160, 62, 65));
  expect(unpackTable(packTable(table), 2)).toEqual(table);
});

test.each([
  ['', /first byte is neither/],
  [textOf(2, 0), /first byte is neither/],
  [textOf(0), /ends too soon/],
  [textOf(0, 1, 1, 128), /ends too soon/],
  [textOf(0, 65), /ends too soon/],
  [textOf(0, 1, 255, 255, 255, 127), /ends too soon/],
  [textOf(0, 1, 191, 255, 255, 127), /ends too soon/],
  [textOf(0, 0, 0), /goes on after its last row/],
  [textOf(0, 1, 1, ...Array(8).fill(191), 1), /a number is too large/],
  [textOf(0, 3, 0, 0, 0), /over 2 rows/],
  [textOf(1, 9, 9), /does not inflate/],
  [textOf(1, ...deflateRawSync(Buffer.alloc(16_000_001))), /at most 16000000 bytes/],
])('a table that cannot be read is refused: %#', (text, reason) => {
  expect(() => unpackTable(text, 2)).toThrow(reason);
  expect(() => unpackTable(text, 2)).toThrow(/^refused \(invalid\): the packed table cannot be read/);
});

test('spans merge and are cut without gaining or losing a moment', () => {
  const span = fc.tuple(fc.nat(20), fc.nat(8)).map(([fromMs, lengthMs]) => [fromMs, fromMs + lengthMs + 1]);
  const moments = (spans) => Array.from({ length: 30 }, (_, tMs) => spans.some((one) => holds(one, tMs)));
  fc.assert(
    fc.property(fc.array(span), span, (spans, frame) => {
      const few = merged(spans);
      expect(moments(few)).toEqual(moments(spans));
      expect(few.every(([fromMs], i) => i === 0 || fromMs > few[i - 1][1])).toBe(true);
      expect(moments(within(spans, frame))).toEqual(
        moments(spans).map((isIn, tMs) => isIn && frame[0] <= tMs && tMs < frame[1]),
      );
      expect(within(spans, frame).every(([fromMs, untilMs]) => fromMs < untilMs)).toBe(true);
    }),
    SEEDED,
  );
});

test('canonical JSON sorts its keys, and takes only exact integers', () => {
  expect(canonicalJson({ b: [[1], [{ z: 1, y: undefined, x: null }]], a: ['x', 2] })).toBe(
    '{"a":["x",2],"b":[[1],[{"x":null,"z":1}]]}',
  );
  for (const value of [0.5, [1, 0.5], [[1], [2 ** 53]]])
    expect(() => canonicalJson(value)).toThrow(/is not an exact integer/);
});

test('a refusal is known again by its text, and nothing else is', () => {
  expect(Refusal.fromMessage(new Refusal('not-found', 'two\nlines').message)).toMatchObject({
    code: 'not-found',
    reason: 'two\nlines',
  });
  for (const text of ['refused (rude): no', 'peer: refused (invalid): no', ''])
    expect(Refusal.fromMessage(text)).toBeNull();
});
