import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { rewardsByGroup, tariffSchema } from '../../chaincode/rules/accounts.js';
import { faultInTerms } from '../../chaincode/rules/bid.js';
import { excessW, overlaps } from '../../chaincode/rules/restriction.js';
import { RULEBOOK_NAMES, RULEBOOKS, rulebookSchema } from '../../chaincode/rules/rulebook.js';
import { verifySeries } from '../../chaincode/rules/series.js';
import { IDLE_VERIFIER, takeSample, takeSetpoint } from '../../chaincode/rules/verifier.js';
import { ROOT, verifyCases } from '../helpers/basics.js';

const { pilot } = RULEBOOKS;

test("the rulebooks are those of the rules' page", () => {
  const page = readFileSync(join(ROOT, 'docs/rules.md'), 'utf8');
  const cellsOf = (field) =>
    new RegExp(`^\\| \`${field}\` \\|(.*)\\|$`, 'm')
      .exec(page)[1]
      .split('|')
      .map((cell) => cell.trim());
  const time = (ms) => (ms < 60_000 ? `${ms / 1_000} s` : `${ms / 60_000} min`);
  const shown = { ispMs: time, gateClosureMs: time, responseMs: time, minRateBpPerMin: (bp) => `${bp / 100} %/min` };
  const books = RULEBOOK_NAMES.map((name) => RULEBOOKS[name]);
  for (const field of ['baseline', 'settledVolume', 'missingPrice', ...Object.keys(shown)])
    expect(books.map((book) => shown[field]?.(book[field]) ?? `\`${book[field]}\``)).toEqual(cellsOf(field));
  expect(books.map(({ name, closeAfterMs }) => [name, closeAfterMs / 60_000])).toEqual([
    ['pilot', 360],
    ['nl-2026', 360],
    ['de-2021', 360],
    ['lab', 5],
  ]);
  for (const book of books)
    expect(book).toMatchObject({
      needsCommitment: true,
      failedPay: book.channel ? 'full' : 'nothing',
      disputedPay: 'held',
    });
});

test.each([
  [{ windowMs: 18_000 }, 'windowMs', 'must be 1 to 60 whole samples'],
  [{ sampleMs: 1_000, windowMs: 61_000, ispMs: 61_000 }, 'windowMs', 'must be 1 to 60 whole samples'],
  [
    { channel: { rampOutMs: 0 }, sampleMs: 500 },
    'sampleMs',
    'must be one of 1000, 2000, 4000, 5000, 10000 with a channel',
  ],
  [{ channel: { rampOutMs: 0 }, settledVolume: 'setpoint' }, 'settledVolume', 'must be measured with a channel'],
  [{ ispMs: 30_000 }, 'ispMs', 'must be 1 to 90 whole windows'],
  [{ ispMs: 91 * 20_000 }, 'ispMs', 'must be 1 to 90 whole windows'],
])('a rulebook with %o is refused', (changes, field, message) => {
  expect(rulebookSchema.safeParse({ ...pilot, ...changes }).error.issues).toMatchObject([{ path: [field], message }]);
});

test('a rulebook may go to the limits, and names either choice', () => {
  const book = {
    ...pilot,
    sampleMs: 1_000,
    windowMs: 60_000,
    ispMs: 90 * 60_000,
    failedPay: 'full',
    disputedPay: 'paid',
  };
  expect(rulebookSchema.parse(book)).toEqual(book);
  const { missingPrice: _missingPrice, ...rest } = pilot;
  expect(rulebookSchema.parse(rest).missingPrice).toBe('unsettled');
});

test.each([
  [1_000_000, 2_000, null],
  [999_000_000, 2_000, null],
  [999_999, 2_000, 'size 999999 W is under the least bid of 1000000 W'],
  [1_000_000_000, 2_000, 'size 1000000000 W is over the largest bid of 999000000 W'],
  [1_500_000, 2_000, 'size 1500000 W is not a multiple of 1000000 W'],
  [1_000_000, 1_999, 'rate 1999 bp/min is under the least rate of 2000 bp/min'],
])('a bid of %i W at %i bp/min', (sizeW, rateBpPerMin, fault) => {
  expect(faultInTerms(RULEBOOKS['nl-2026'], { sizeW, rateBpPerMin })).toBe(fault);
});

test.each(verifyCases)('the series $name', ({ input, expected }) => {
  expect(verifySeries({ ...input, rules: { minToleranceW: 0, ...input.rules } })).toMatchObject(expected);
});

test('a series takes a missing price from an earlier ISP only where its rules say so', () => {
  const series = {
    bid: { sizeW: 900_000, rateBpPerMin: 10_000 },
    setpoints: [[900_000, 900_000]],
    samples: [
      [896_000, -900_000],
      [900_000, 0],
    ],
    prices: [
      [0, 1_000],
      [1, null],
      [2, 9_000],
    ].map(([isp, upCentsPerMWh]) => ({ isp, upCentsPerMWh, downCentsPerMWh: null })),
  };
  const centsUnder = (missingPrice, prices = series.prices) =>
    verifySeries({ ...series, prices, rules: { ...pilot, missingPrice } }).isps[0].amountCents;
  expect([
    centsUnder('last-known'),
    centsUnder('unsettled'),
    centsUnder('unsettled', series.prices.slice(0, 1)),
  ]).toEqual([1, null, null]);
});

test('the live view keeps its P0, with those who join, and passes over a figure that may not be one', () => {
  const bid = { sizeW: 1_000_000, rateBpPerMin: 2_000 };
  let verifier = IDLE_VERIFIER;
  const take = (tMs, poolW, joinedW, mayBeP0 = true, rules = pilot) => {
    const step = takeSample(verifier, { tMs, poolW, joinedW, mayBeP0, referenceW: -1 }, rules, 1);
    verifier = step.verifier;
    return step.judged;
  };
  expect([take(0, -100, 0), take(4_000, -500, -10, false), take(8_000, null, -20)]).toEqual([null, null, null]);
  expect(() => takeSetpoint(verifier, 9_000, 50, null)).toThrow('setpoint 50 W at 9000 came without its bid');
  verifier = takeSetpoint(verifier, 9_000, 50, bid);
  expect(take(12_000, -80, -1)).toMatchObject({ p0Ms: 0, baselineW: -131, deltaW: 51 });
  expect(take(16_000, -80, -2)).toMatchObject({ p0Ms: 0, baselineW: -133 });
  expect(take(20_000, -80, 0, true, RULEBOOKS['nl-2026'])).toMatchObject({ p0Ms: null, baselineW: -1 });
  verifier = takeSetpoint(IDLE_VERIFIER, 0, 50, bid);
  expect(take(0, -80, -2)).toMatchObject({ p0Ms: null, baselineW: null, state: 'missing' });
});

test("an area's tightest cap holds, in its direction and its time", () => {
  const on = (area, direction, capW, fromMs = 0) => ({ area, direction, capW, fromMs, untilMs: 10 });
  const restrictions = [
    on('a', 'both', 300),
    on('a', 'up', 100),
    on('a', 'up', 200),
    on('b', 'down', 50),
    on('b', 'up', 0, 6),
    on('c', 'both', 5_000),
  ];
  const excess = (tMs, sign) => excessW(restrictions, tMs, sign, () => sign * 1_000);
  expect([excess(5, 1), excess(6, 1), excess(5, -1), excess(10, 1)]).toEqual([900, 1_900, 1_650, 0]);
  expect([overlaps(on('a', 'up', 0, 5), 0, 5), overlaps(on('a', 'up', 0, 5), 0, 6)]).toEqual([false, true]);
});

test('witnessed drivers and the others share by what each group gave net', () => {
  const share = { reward: { type: 'share', shareBp: 10_000 } };
  const rewards = (witnessedWh, othersWh, cents, tariff = share) =>
    rewardsByGroup(
      [
        ...witnessedWh.map((energyWh) => ({ energyWh, isWitnessed: true })),
        ...othersWh.map((energyWh) => ({ energyWh, isWitnessed: false })),
      ],
      cents,
      tariff,
    );
  expect(rewards([100, 200], [500, -400], 400)).toEqual([100, 200, 100, 0]);
  expect(rewards([100], [50, -400], 400)).toEqual([400, 0, 0]);
  expect(rewards([100, -100], [300, -400], 400)).toEqual([100, 0, 300, 0]);
  expect(rewards([100], [100], -400)).toEqual([0, 0]);
  const fixed = tariffSchema.parse({ feeCentsPerHour: 0, reward: { type: 'fixed', centsPerIsp: 30 } });
  expect(rewards([10, 9], [50, -400], -400, fixed)).toEqual([30, 0, 30, 0]);
});
