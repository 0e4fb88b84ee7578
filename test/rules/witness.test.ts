import { expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { compareRows } from '../../chaincode/rules/witness.js';

const SAMPLES = [0, 4_000, 8_000, 12_000, 16_000];

test.each([
  ['a meter error of 5 %', [0, -10_500], [-35_000, -10_000], 'matched'],
  ['one watt more', [0, -10_501], [-35_000, -10_000], 'disputed'],
  ['standby', [0, -200], [-35_000, 0], 'matched'],
  ['a clock that is 5 s late', [0, -11_000, 8_000, -4_000], [-35_000, -11_000, 13_000, -4_000], 'matched'],
  [
    'a change that is claimed sooner than that',
    [0, -11_000, 8_000, -4_000],
    [-35_000, -11_000, 13_001, -4_000],
    'disputed',
  ],
  [
    'a meter that reports every 15 s',
    [-14_000, -11_000, 1_000, -4_000],
    [-35_000, -11_000, -13_000, -4_000],
    'matched',
  ],
  ['a reading that was true and has grown old', [-60_000, -11_000], [-70_000, -11_000, -50_000, -4_000], 'single'],
  ['a change that the witness may see in the next window', [0, -11_000, 16_000, -4_000], [-35_000, -11_000], 'single'],
  ['a witness that says nothing', [0, -11_000], [], 'single'],
  ['a charger that says nothing', [], [0, -11_000], 'single'],
])('%s', (_name, charger, witness, evidence) => {
  expect(compareRows([1, ...charger], [1, ...witness], SAMPLES, RULEBOOKS.pilot).evidence).toBe(evidence);
});
