import { describe, expect, test } from 'vitest';
import { HOUR, MINUTE } from '../helpers/rig.js';
import { FULL_W, NEWER, OLDER, Wallbox } from '../helpers/wallbox.js';
import { callError } from '../helpers/wallbox-answers.js';

const wish = { mayPause: false };
const UNITS = 'ChargingScheduleAllowedChargingRateUnit';
const onlyWatts = ({ unit }) => unit !== 'W';
const onlyRelative = ({ kind }) => kind !== 'Relative';
const onlyDefaults = ({ purpose }) => purpose === 'TxProfile';

async function expectSteered(box) {
  await box.slowsDown();
  await box.run(MINUTE);
  expect((await box.view()).fitness).not.toBe('unfit');
  await box.chargeNow();
  await box.reaches(FULL_W);
}

describe('a charger of no known make is steered when it takes only', () => {
  test.for([
    ['watts, and does not say so', { refuses: onlyWatts, settings: { [UNITS]: undefined } }],
    ['relative profiles', { refuses: onlyRelative }],
    ['default profiles, on 2.0.1', { refuses: onlyDefaults, protocol: NEWER }],
    ['stack levels above 0', { refuses: ({ stackLevel }) => stackLevel === 0 }],
    ['stack level 0, whatever it says', { refuses: ({ stackLevel }) => stackLevel > 0 }],
    [
      'relative profiles in watts, and answers others with an error',
      { refuses: (profile) => (onlyWatts(profile) || onlyRelative(profile)) && callError('InternalError') },
    ],
  ])('%s', async ([, options]) => {
    await expectSteered(await Wallbox.permitted({ wish, ...options }));
  });
});

test('a known make whose firmware has changed is steered all the same', async () => {
  await expectSteered(
    await Wallbox.permitted({ wish, make: ['Huawei', 'SCharger'], refuses: ({ unit }) => unit === 'W' }),
  );
});

test('one refusal in passing does not cost a charger its place', async () => {
  let calls = 0;
  await expectSteered(await Wallbox.permitted({ wish, refuses: () => ++calls === 1 }));
});

test('a charger that takes no form at all is left alone in the end', async () => {
  const box = await Wallbox.permitted({ refuses: () => true });
  await box.run(4 * MINUTE);
  expect((await box.view()).fitness).toBe('unfit');
  box.requests = [];
  await box.run(3 * MINUTE);
  expect(box.asked('SetChargingProfile')).toEqual([]);
});

test('a charger that sends no boot is asked for its make', async () => {
  const box = await Wallbox.permitted({
    wish,
    make: ['Wall Box Chargers', 'PLP1'],
    bootsAfterMs: null,
    refuses: onlyRelative,
  });
  await box.run(30_000);
  expect((await box.view()).model).toMatchObject({ vendor: 'Wall Box Chargers', model: 'PLP1' });
  await expectSteered(box);
});

test.for([
  ['watts, as it said', { refuses: onlyWatts, settings: { [UNITS]: 'Power' } }],
  ['watts, as it said on 2.0.1', { refuses: onlyWatts, settings: { [UNITS]: 'Power' }, protocol: NEWER }],
  ['relative profiles, as was found by trying', { refuses: onlyRelative }],
])('after a crash it is still known that a charger takes only %s', async ([, { refuses, ...options }]) => {
  const box = await Wallbox.permitted({ wish, refuses, ...options });
  await box.slowsDown();
  await box.run(30_000);
  await box.killGateway();
  const refused = [];
  box.traits.refuses = (profile) => refuses(profile) && refused.push(profile.wire) > 0;
  await box.reviveGateway();
  await box.chargeNow();
  await box.reaches(FULL_W);
  await box.permit(wish);
  await box.slowsDown(2 * MINUTE);
  expect(refused).toEqual([]);
});

describe('a relative limit acts, and ends, on a transaction that began hours ago', () => {
  async function expectBrieflySlowed(box) {
    await box.run(20_000);
    await box.permit(wish);
    await box.slowsDown();
    await box.killGateway();
    await box.reaches(FULL_W, 11 * MINUTE);
  }

  test.for([OLDER, NEWER])('whose start is told late, on %s', async (protocol) => {
    const box = await Wallbox.idle({ protocol, make: ['Wallbox', 'Pulsar Max'], refuses: onlyRelative });
    await box.start(1, 'TAG1', box.nowMs() - 3 * HOUR);
    await expectBrieflySlowed(box);
  });

  test('whose start is never told', async () => {
    const box = await Wallbox.idle({ refuses: onlyRelative });
    box.begin(1, 4711, { startedMs: box.nowMs() - 7 * HOUR });
    await expectBrieflySlowed(box);
  });
});
