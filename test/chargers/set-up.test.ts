import { describe, expect, test } from 'vitest';
import { MINUTE } from '../helpers/rig.js';
import { ENERGY, FULL_W, IMPATIENT, NEWER, OLDER, POWER, Wallbox } from '../helpers/wallbox.js';
import { callError, SILENCE } from '../helpers/wallbox-answers.js';

const MEASURANDS = 'MeterValuesSampledData';
const settings = { [MEASURANDS]: ENERGY };
const METERED = { powerW: FULL_W, powerSource: 'meter' };

describe('readiness', () => {
  test.for([
    [5, OLDER],
    [12, OLDER],
    [4, NEWER],
  ])('a charger that boots %i s after dialling, on %s, is not called before', async ([seconds, protocol]) => {
    const late = { bootsAfterMs: 1_000 * seconds, dropsIfCalledEarly: true };
    const box = await Wallbox.idle({ gateway: IMPATIENT, protocol, settings, ...late });
    await box.within(3 * MINUTE, 'a boot after which the link holds', () => box.isReady());
    await box.plugIn();
    await box.run(30_000);
    expect(box.dials).toBeLessThanOrEqual(3);
    expect(await box.connector()).toMatchObject(METERED);
  });

  test('nor is it when it redials with a limit in force', async () => {
    const box = await Wallbox.permitted({ gateway: IMPATIENT });
    await box.slowsDown();
    Object.assign(box.traits, { bootsAfterMs: 3_000, dropsIfCalledEarly: true });
    await box.loseNetwork(5_000, () => box.chargeNow());
    await box.reaches(FULL_W, MINUTE);
    await box.run(20_000);
    expect(box.dials).toBeLessThanOrEqual(3);
  });

  test('a charger that dials and says nothing is set up in the end', async () => {
    const box = await Wallbox.idle({ settings, bootsAfterMs: null });
    await box.within(3 * MINUTE, 'power among the measurands', () => box.settings[MEASURANDS].includes(POWER));
  });

  async function droppingOnWrites() {
    const box = await Wallbox.idle({ gateway: IMPATIENT, bootsAfterMs: null });
    box.settings[MEASURANDS] = ENERGY;
    box.traits.bootsAfterMs = 0;
    box.traits.answers = {
      ChangeConfiguration({ key }, usual) {
        if (key !== MEASURANDS) return usual();
        box.next(() => box.hangUp());
        return SILENCE;
      },
    };
    await box.reboot();
    await box.plugIn();
    await box.run(3 * MINUTE);
    return box;
  }

  test('a step that keeps costing the link is left out, and the operator is told', async () => {
    const box = await droppingOnWrites();
    const { dials } = box;
    await box.run(MINUTE);
    expect(box.dials).toBe(dials);
    expect(await box.problems()).toMatch(/left out/);
  });

  test('a step that was left out is tried again after a good boot', async () => {
    const box = await droppingOnWrites();
    box.traits.answers = {};
    await box.reboot();
    await box.run(MINUTE);
    expect(await box.connector()).toMatchObject(METERED);
  });
});

describe("an answer's meaning", () => {
  test.for([OLDER, NEWER])('a setting that needs a restart says so on %s, and works after one', async (protocol) => {
    const box = await Wallbox.charging({ protocol, settings, onWrite: () => 'RebootRequired' });
    expect(await box.problems()).toMatch(/restart/i);
    expect(await box.problems()).not.toMatch(/rejected/);
    await box.reboot();
    await box.run(30_000);
    expect(await box.connector()).toMatchObject(METERED);
  });

  test.for([
    ['NotImplemented to a trigger', { answers: { TriggerMessage: () => ({ status: 'NotImplemented' }) } }],
    ['NotSupported to a setting', { settings, onWrite: () => 'NotSupported' }],
    [
      'the error NotImplemented on 2.0.1',
      { settings, protocol: NEWER, answers: { SetVariables: () => callError('NotImplemented') } },
    ],
  ])('%s is not called a rejection', async ([, options]) => {
    const box = await Wallbox.charging(options);
    expect(await box.problems()).toMatch(/does not support/);
    expect(await box.problems()).not.toMatch(/rejected/);
  });

  test('a plain rejection asks for no restart', async () => {
    const box = await Wallbox.charging({ settings, onWrite: () => 'Rejected' });
    expect(await box.problems()).toMatch(/measurands/);
    expect(await box.problems()).not.toMatch(/restart|does not support/i);
  });
});

describe('measurands', () => {
  test.for([OLDER, NEWER])("are added to the owner's on %s", async (protocol) => {
    const own = [ENERGY, 'Current.Offered', 'Frequency'];
    const box = await Wallbox.charging({ protocol, settings: { [MEASURANDS]: own.join() } });
    expect(box.settings[MEASURANDS].split(',')).toEqual(expect.arrayContaining([...own, POWER]));
  });

  test("keep the owner's when only a shorter list is taken", async () => {
    const onWrite = (_, value) => (value.split(',').length > 3 ? 'Rejected' : 'Accepted');
    const box = await Wallbox.charging({ settings: { [MEASURANDS]: `${ENERGY},Temperature` }, onWrite });
    expect(box.settings[MEASURANDS].split(',').sort()).toEqual([ENERGY, POWER, 'Temperature']);
  });

  const onlyTheLast = (samples) => samples.filter(({ measurand }) => measurand === samples.at(-1).measurand);

  test.for([
    ['energy', ENERGY],
    ['power', POWER],
  ])('give power where only the last is sent, and that was %s; also after a boot', async ([, measurand]) => {
    const box = await Wallbox.charging({ settings: { [MEASURANDS]: measurand }, alters: onlyTheLast });
    await box.run(3 * MINUTE);
    expect(await box.connector()).toMatchObject(METERED);
    await box.crashGateway();
    await box.reboot();
    await box.run(2 * MINUTE);
    expect(await box.connector()).toMatchObject(METERED);
  });
});
