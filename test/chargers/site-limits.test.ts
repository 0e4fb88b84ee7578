import { describe, expect, test } from 'vitest';
import { HOUR, MINUTE, START_MS } from '../helpers/rig.js';
import { FULL_W, IMPATIENT, NEWER, OLDER, Wallbox } from '../helpers/wallbox.js';
import { callError, SILENCE } from '../helpers/wallbox-answers.js';

const W_PER_A = 690;
const BIG_CAR = { maxA: 32 };
const wish = { mayPause: false };
const onlyDefaults = ({ purpose }) => purpose === 'TxProfile';
const siteLimitW = async (box) => (await box.session()).siteLimitW;

function expectRespected(box, graceMs = 0) {
  expect(box.lostProfiles()).toEqual([]);
  expect(box.bay().aboveSiteMs, "the time above the site's limit").toBeLessThanOrEqual(graceMs);
}

/** Through the first trial, the plan after it, and a release. */
async function steerAndRelease(box) {
  await box.run(5 * MINUTE);
  await box.chargeNow();
  await box.run(30_000);
}

describe('a limit that was there before us is shown, kept, and never exceeded', () => {
  test.for([
    ['a default for the whole charger', 6, { site: [{ limit: 6 }] }],
    ["a connector's default at a high level", 8, { site: [{ limit: 8, connectorId: 1, stackLevel: 5 }] }],
    ['a default in watts', 10, { site: [{ limit: 6_900, unit: 'W' }] }],
    ['a default on 2.0.1', 8, { site: [{ limit: 8 }], protocol: NEWER }],
    ["the charger's maximum", 10, { site: [{ limit: 10, purpose: 'ChargePointMaxProfile' }] }],
    ['a default at the only level', 8, { site: [{ limit: 8 }], settings: { ChargeProfileMaxStackLevel: '0' } }],
  ])('%s', async ([, amps, options]) => {
    const box = await Wallbox.permitted(options);
    await steerAndRelease(box);
    expectRespected(box);
    expect(box.drawW()).toBe(amps * W_PER_A);
    expect(await siteLimitW(box)).toBeCloseTo(amps * W_PER_A, -2);
  });

  test.for([OLDER, NEWER])("another's profile for this very transaction, on %s", async (protocol) => {
    const box = await Wallbox.charging({ protocol });
    box.install({ limit: 13, connectorId: 1, purpose: 'TxProfile', transactionId: box.bay().tx.id });
    await box.run(MINUTE);
    await box.permit();
    await steerAndRelease(box);
    expectRespected(box);
  });

  test.for([OLDER, NEWER])('a default on one phase, with permission from the first second, on %s', async (protocol) => {
    const details = { standingWish: { departure: '07:30', zone: 'UTC', energyWh: 15_000 } };
    const box = await Wallbox.charging({ protocol, details, car: { phases: 1, maxA: 32 }, site: [{ limit: 13 }] });
    await steerAndRelease(box);
    expectRespected(box);
    expect(await siteLimitW(box)).toBeCloseTo(13 * 230, -2);
  });

  test('a default on one connector of two', async () => {
    const box = await Wallbox.permitted({ connectors: 2, site: [{ limit: 8, connectorId: 1 }] });
    await box.plugIn(2, 'TAG2');
    await box.permit({}, 2);
    await steerAndRelease(box);
    expectRespected(box);
    expect(await siteLimitW(box)).toBeCloseTo(8 * W_PER_A, -2);
    expect((await box.session(2)).siteLimitW).toBeNull();
  });

  test('a default of 0, for which we are not to blame', async () => {
    const box = await Wallbox.permitted({ site: [{ limit: 0 }] });
    await steerAndRelease(box);
    expectRespected(box);
    expect(await siteLimitW(box)).toBe(0);
    expect(await box.warned()).toEqual([]);
  });
});

describe('a limit that comes later', () => {
  const steps = [
    [0, 32],
    [400, 6],
  ];

  test.for([
    ['in a schedule', { site: [{ steps }] }],
    [
      'every day, on 2.0.1',
      { site: [{ steps, chargingProfileKind: 'Recurring', recurrencyKind: 'Daily' }], protocol: NEWER },
    ],
    ['from a date', { site: [{ limit: 6, validFrom: new Date(START_MS + 400_000).toISOString() }] }],
  ])('%s is obeyed on time', async ([, options]) => {
    const box = await Wallbox.permitted({ wish, ...options });
    await box.run(8 * MINUTE);
    expectRespected(box, 5_000);
    expect(box.drawW()).toBe(6 * W_PER_A);
  });

  test('in a schedule is obeyed although the gateway has died', async () => {
    const box = await Wallbox.permitted({ wish, site: [{ steps }] });
    await box.run(5.5 * MINUTE);
    await box.killGateway();
    await box.run(3 * MINUTE);
    expectRespected(box, 5_000);
  });

  test.for([
    ['on 1.6', OLDER, () => {}],
    ['on 2.0.1', NEWER, () => {}],
    ['as the gateway crashes', OLDER, (box) => box.crashGateway()],
  ])('and is installed under ours %s is obeyed within a minute', async ([, protocol, upset]) => {
    const box = await Wallbox.permitted({ wish, protocol });
    await box.run(6 * MINUTE);
    await box.slowsDown();
    expect(box.drawW()).toBeGreaterThan(7 * W_PER_A);
    box.install({ limit: 7 });
    await upset(box);
    await box.run(3 * MINUTE);
    expectRespected(box, MINUTE);
    expect(await siteLimitW(box)).toBeCloseTo(7 * W_PER_A, -2);
  });
});

describe('what is no limit of the site', () => {
  test.for([OLDER, NEWER])('our own profile on %s, also after a crash', async (protocol) => {
    const box = await Wallbox.permitted({ wish, protocol });
    await box.slowsDown();
    await box.crashGateway();
    await box.run(2 * MINUTE);
    expect(await siteLimitW(box)).toBeNull();
    await box.chargeNow();
    await box.reaches(FULL_W);
  });

  test("a cap that was lifted: it was not the car's own power", async () => {
    const box = await Wallbox.permitted({ site: [{ limit: 8 }], wish: { ...wish, energyWh: 40_000 } });
    await box.run(5 * MINUTE);
    box.uninstall(box.installed[0]);
    await box.run(2 * MINUTE);
    expect(await siteLimitW(box)).toBeNull();
    // Only more than the cap gets this done in time.
    await box.permit({ ...wish, energyWh: 40_000, departureMs: box.nowMs() + 5.5 * HOUR });
    await box.run(2 * MINUTE);
    expect(box.drawW()).toBeGreaterThan(9 * W_PER_A);
    expect((await box.session()).shortfallWh ?? 0).toBe(0);
  });
});

describe("an installer's default profile survives", () => {
  const installed = { site: [{ limit: 16 }], car: BIG_CAR };

  test.for([
    ['a BMW', { make: ['BMW', 'Wallbox Plus'] }],
    ['a Delta on 2.0.1', { make: ['Delta', 'AC Max'], protocol: NEWER, refuses: onlyDefaults }],
    ["the operator's wish for default profiles", { details: { quirks: { purpose: 'TxDefaultProfile' } } }],
  ])('%s', async ([, options]) => {
    const box = await Wallbox.permitted({ ...installed, ...options });
    await steerAndRelease(box);
    expectRespected(box);
    expect(box.drawW()).toBe(16 * W_PER_A);
  });

  test.for([
    ['shows it', {}],
    ['will not say what is in force', { answers: { GetCompositeSchedule: () => ({ status: 'Rejected' }) } }],
    ['shows it only from tomorrow', { site: [{ limit: 16, validFrom: new Date(START_MS + 14 * HOUR).toISOString() }] }],
  ])('a charger that takes only default profiles and %s; the operator is told', async ([, options]) => {
    const settings = { ChargeProfileMaxStackLevel: '0' };
    const box = await Wallbox.permitted({ ...installed, refuses: onlyDefaults, settings, ...options });
    await box.run(3 * MINUTE);
    expect(box.taken).toEqual([]);
    expectRespected(box);
    expect(await box.problems()).toMatch(/default profile/);
  });

  test('the manual test', async () => {
    const box = await Wallbox.charging({ ...installed, make: ['BMW', 'Wallbox Plus'] });
    await box.testReport();
    await box.run(30_000);
    expectRespected(box);
  });
});

test.for([
  ['rejects the question', OLDER, () => ({ status: 'Rejected' })],
  ['does not know the question', NEWER, () => callError('NotImplemented')],
  ['gives no schedule', OLDER, () => ({ status: 'Accepted' })],
  ['gives no answer', OLDER, () => SILENCE, IMPATIENT],
])('a charger that %s is steered below what the car drew, with a warning', async ([, protocol, answer, gateway]) => {
  const answers = { GetCompositeSchedule: answer, GetChargingProfiles: answer };
  const box = await Wallbox.permitted({ protocol, gateway, answers, site: [{ limit: 10 }], wish });
  await steerAndRelease(box);
  expectRespected(box);
  expect(Math.min(...box.bay().drawsW)).toBeLessThan(10 * W_PER_A);
  expect(new Set(box.taken.map(({ purpose }) => purpose))).toEqual(new Set(['TxProfile']));
  expect(await box.problems()).toMatch(/outrank/);
});

test('a schedule that shows no limit just before ours ends is not taken for a refusal to say', async () => {
  const box = await Wallbox.charging();
  box.traits.answers = {
    GetCompositeSchedule(_, usual) {
      const reply = usual();
      const [{ limit }, next] = reply.chargingSchedule.chargingSchedulePeriod;
      if (limit === 32 || next.startPeriod <= 12)
        reply.chargingSchedule.chargingSchedulePeriod = [{ startPeriod: 0, limit: -1 }];
      else next.limit = -1;
      return reply;
    },
  };
  await box.run(30_000);
  await box.permit(wish);
  await box.run(5 * MINUTE);
  expect((await box.view()).fitness).toBe('fit');
  expect(await box.problems()).not.toMatch(/outrank/);
});

test('a limit that comes after the car was held back, and leaves too little time, is told of', async () => {
  const box = await Wallbox.permitted({ wish: { departureMs: START_MS + 8 * HOUR, energyWh: 40_000 } });
  await box.run(10 * MINUTE);
  box.install({ limit: 6 });
  await box.run(2 * MINUTE);
  expect([box.drawW(), await box.warned()]).toEqual([6 * W_PER_A, ['alarm', 'operator', 'driver']]);
  expect((await box.session()).shortfallWh).toBeGreaterThan(5_000);
});
