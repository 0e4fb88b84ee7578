import { describe, expect, test } from 'vitest';
import { explainStatus } from '../../src/bsp/pool/explain.js';
import { fitnessOf } from '../../src/bsp/pool/trials/track-record.js';
import { RelayedWallbox } from '../helpers/relayed-wallbox.js';
import { MINUTE } from '../helpers/rig.js';
import { NEWER, OLDER, Wallbox } from '../helpers/wallbox.js';
import { EventRig, FULL_W, MODEL, OWN, RELAYED, W_PER_A } from './edge-events.js';

const NO_ROOM = { limitW: 0 };
const VOUCHED = { ...RELAYED, pauseNeedsProof: false };
const fitness = ({ known, rig }) => fitnessOf(known.record, rig.clock.nowMs());
const explained = ({ session, rig }) => explainStatus(session, rig.clock.nowMs());
const troubles = (rig) => rig.pool.troubles(rig.clock.nowMs()).map(({ charger, trouble }) => [charger.id, trouble]);
const onBench = (rig, options) => rig.add('bench', { traits: OWN, permits: false, ...options });

/** A charger that has had its trial, and that its plan holds at `amps`. */
async function heldAt(amps, options) {
  const rig = new EventRig();
  rig.planAt(amps * W_PER_A);
  const box = rig.add('box', options);
  box.known.record.limitsExpire = true;
  await rig.until(`a draw of ${amps} A`, () => box.drawA === amps && box.limit?.level === amps);
  return box;
}

function expectUnblemished({ known, session }) {
  expect(known.record).toMatchObject({ sleptThroughPause: false, pauseEndsTransaction: false });
  const { followsLimits, limitsExpire, resumesAfterPause } = known.record;
  expect([followsLimits, limitsExpire, resumesAfterPause]).not.toContain(false);
  expect(known.refusals).toBe(0);
  // That a cap puts the promise at risk is news for the driver, and no fault of the charger's.
  expect(known.problems.filter(({ problem }) => !/a limit that others set/.test(problem))).toEqual([]);
  expect(session.observed.steps).toMatchObject({ floorLevel: 6, uptake: 1, reactiveVar: 0, wattsPerLevel: W_PER_A });
}

describe('a relayed charger is paused only once its model has passed the test', () => {
  test('until then it becomes fit without a pause, also in its own test, in an area with no room and under a plan of 0 W', async () => {
    const rig = new EventRig();
    const box = rig.add('box');
    await rig.run(10 * MINUTE);
    expect(fitness(box)).toBe('fit');
    expect(rig.pool.trials.waiting.size, 'its trials have settled').toBe(0);
    expect(await box.operatorsTest()).toMatchObject({ fit: true, resumesAfterPause: null });
    rig.limitArea(0);
    await rig.run(20 * MINUTE);
    expect([box.drawA, box.pauses()]).toEqual([6, 0]);
    rig.limitArea(null);
    rig.planAt(0);
    await rig.run(20 * MINUTE);
    expect([box.drawA, box.pauses()]).toEqual([6, 0]);
  });

  test('the proof holds for that vendor, model and firmware, and outlasts a restart', async () => {
    const rig = new EventRig(NO_ROOM);
    const same = rig.add('same');
    const others = Object.keys(MODEL).map((name) => rig.add(name, { model: { ...MODEL, [name]: 'other' } }));
    expect(await onBench(rig).operatorsTest()).toMatchObject({ fit: true, resumesAfterPause: true });
    await rig.until('a pause', () => same.drawA === 0);
    rig.restart();
    const later = rig.add('later');
    await rig.until('a pause', () => later.pauses() > 0);
    expect(others.map((box) => box.pauses())).toEqual([0, 0, 0]);
  });

  test.for([
    ['names no model', { model: null }],
    ['names no firmware', { model: { ...MODEL, firmware: '' } }],
    ['ends its transaction', { onPause: 'ends' }],
    ['has a car that sleeps', { onPause: 'sleeps' }],
  ])('a charger that %s gives no proof', async ([, options]) => {
    const rig = new EventRig(NO_ROOM);
    const bench = onBench(rig, options);
    const box = rig.add('box', { model: bench.model });
    await bench.operatorsTest();
    await rig.run(6 * MINUTE);
    expect(bench.pauses()).toBeGreaterThan(0);
    expect([box.drawA, box.pauses()]).toEqual([6, 0]);
  });

  test("the gateway's own trial gives none, and a trial follows the operator's", async () => {
    const rig = new EventRig();
    const [own, box] = [rig.add('own', { traits: OWN }), rig.add('box')];
    await rig.run(12 * MINUTE);
    expect([own.known.record.resumesAfterPause, box.pauses()]).toEqual([true, 0]);
    await own.operatorsTest();
    await rig.until('a trial with a pause', () => box.known.record.resumesAfterPause);
  });

  test.for(['ends', 'sleeps'])('it is withdrawn when one %s, and every pause ends', async (onPause) => {
    const rig = new EventRig();
    await onBench(rig).operatorsTest();
    const sound = rig.add('sound');
    rig.limitArea(0);
    await rig.until(
      'a pause',
      () => sound.session.commanded.limit?.level === 0 && !sound.known.trial && sound.drawA === 0,
    );
    const failing = rig.add('failing', { onPause });
    await rig.until('a pause', () => failing.pauses() > 0);
    // The car is let go, and only then shows that it sleeps.
    rig.pool.setWish(failing.session, { ...failing.session.promised.wish, mayPause: false }, rig.clock.nowMs());
    failing.failPause();
    await rig.until('the withdrawal', () => /no charger of its model/.test(failing.problems()));
    const pauses = [sound.pauses(), failing.pauses()];
    await rig.until('the end of the pause', () => sound.drawA > 0, MINUTE);
    expect(troubles(rig)).toEqual([['failing', expect.stringMatching(/The car is not charging/)]]);
    rig.restart();
    await rig.run(10 * MINUTE);
    expect([sound.pauses(), failing.pauses()], 'not even to wake the car').toEqual(pauses);
  });
});

describe('a relayed session that a pause has ended', () => {
  async function ended() {
    const rig = new EventRig(NO_ROOM);
    const box = rig.add('box', { traits: VOUCHED, onPause: 'ends' });
    await rig.until('the stop', () => box.session.interruption);
    return [rig, box];
  }

  test('is never restarted, nor said to be, and its driver is told to start it', async () => {
    const [rig, box] = await ended();
    for (const durationMs of [10_000, 5 * MINUTE, 20 * MINUTE]) {
      await rig.run(durationMs);
      expect(troubles(rig)).toEqual([['box', expect.stringMatching(/Start it again at the charger\.$/)]]);
      if (box.session) expect(explained(box)).toMatch(/The driver must start it again/);
      expect(box.problems()).not.toMatch(/restarted/);
      if (durationMs === 10_000) rig.restart();
    }
    expect(rig.requests.filter(({ type }) => type === 'restart')).toEqual([]);
    expect(box.known.record.pauseEndsTransaction).toBe(true);
  });

  test('goes on under its promise once the driver has done so, unless the back office has gone', async () => {
    for (const traits of [VOUCHED, OWN]) {
      const [rig, box] = await ended();
      const { id } = box.session;
      await rig.run(MINUTE);
      box.tell({ type: 'identified', model: MODEL, traits });
      box.plugIn();
      expect(troubles(rig)).toEqual([]);
      expect([box.session.id === id, box.session.isRelayed]).toEqual(Array(2).fill(traits === VOUCHED));
    }
  });
});

describe("a back office's override", () => {
  test('takes the car out of the pool until its caps change or minutes pass, and leaves no mark', async () => {
    const box = await heldAt(10);
    const { rig } = box;
    box.overrules = () => true;
    box.take(box.limit);
    await rig.run(5_000);
    expect(box.session.expected).toMatchObject({ isMovable: false, exclusion: 'unfit', limit: null });
    expect(explained(box)).toMatch(/back office, whose own profile leaves no place/);
    box.sent = [];
    await rig.run(4 * MINUTE);
    expect(box.sent).toEqual([]);
    await rig.run(17 * MINUTE);
    expect(box.sent.filter(Boolean)).toHaveLength(4);

    box.overrules = () => false;
    box.cap(20);
    await rig.until('the limit', () => box.drawA === 10, MINUTE);
    expectUnblemished(box);
  });

  test('is not ended by hearing the same caps again', async () => {
    const box = await heldAt(10);
    box.cap(20);
    box.overrules = () => true;
    box.take(box.limit);
    await box.rig.run(20_000);
    box.cap(20);
    await box.rig.run(5_000);
    expect(box.session.expected.isMovable).toBe(false);
  });

  test.for([6, 0])('of a limit of %i A breaks a trial off, however often, and a later one passes', async (amps) => {
    const rig = new EventRig();
    const box = rig.add('box', { traits: VOUCHED, overrules: ({ level }) => level === amps });
    await rig.run(45 * MINUTE);
    expect(box.sent.filter((limit) => limit?.level === amps)).toHaveLength(5);
    expect(box.known.record.lastTest).toMatchObject({ fit: null, reason: expect.stringMatching(/leaves no place/) });
    box.overrules = () => false;
    await rig.until('a whole trial', () => box.known.record.resumesAfterPause, 20 * MINUTE);
    expect(fitness(box)).toBe('fit');
    expectUnblemished(box);
  });
});

describe("a back office's cap", () => {
  const CAPS = [0, 5, 6, 8, 9, 13, 32];
  const cases = (timesMs) => CAPS.flatMap((capA) => timesMs.map((forMs) => [capA, forMs]));

  /** The charger acts on every lift of our limit, and the car is slow to start. */
  async function capFor(box, capA, forMs) {
    const { rig, session } = box;
    box.startMs = 50_000;
    box.cap(capA, 5_000);
    await rig.run(forMs);
    box.cap(32, 5_000);
    for (let ms = 0; ms < 2 * MINUTE; ms += 2_000) {
      await rig.run(2_000);
      expect(session.observed.steps.fullW, `its full power, ${ms} ms after the cap`).toBe(FULL_W);
    }
    expectUnblemished(box);
  }

  test.for(cases([3_000, 12_000, 3 * MINUTE]))(
    'of %i A for %i ms, in the middle of our limit',
    async ([capA, forMs]) => {
      for (const reportsCurrent of [true, false])
        for (const afterMs of [0, 2 * MINUTE]) {
          const box = await heldAt(10, { reportsCurrent });
          await box.rig.run(afterMs);
          await capFor(box, capA, forMs);
          expect(box.drawA).toBe(10);
        }
    },
  );

  test.for(cases([3_000, 70_000]))('of %i A for %i ms, at any point of a trial', async ([capA, forMs]) => {
    for (let afterMs = 0; afterMs < 110_000; afterMs += 12_000) {
      const rig = new EventRig();
      const box = rig.add('box', { traits: VOUCHED, reportsCurrent: false });
      await rig.until('a trial', () => box.known.trial);
      await rig.run(afterMs);
      await capFor(box, capA, forMs);
      await rig.until('a whole trial', () => box.known.record.resumesAfterPause && fitness(box) === 'fit', 20 * MINUTE);
    }
  });

  test('that changes nothing may still have had our limit lifted and written again', async () => {
    const box = await heldAt(10);
    await box.rig.run(2 * MINUTE);
    box.liftedUntilMs = box.rig.clock.nowMs() + 6_000;
    box.take(box.limit);
    await box.rig.run(MINUTE);
    expectUnblemished(box);
  });

  test('does not hide a charger that ignores our limit', async () => {
    const box = await heldAt(10);
    box.cap(13);
    box.ignoresLimits = true;
    await box.rig.run(MINUTE);
    expect(fitness(box)).toBe('unfit');
  });
});

describe('a charger that has lost its limit', () => {
  const returns = {
    'as its back office stayed away': async (box) => {
      box.loseBackOffice();
      await box.rig.run(MINUTE);
      box.connect();
    },
    'in a reboot': async (box) => {
      box.limit = null;
      await box.rig.run(3_000);
      box.tell({ type: 'booted' });
    },
  };

  test.for(Object.keys(returns))('%s is told again before it is judged, and is judged then', async (how) => {
    for (const ignoresLimits of [false, true])
      for (let offsetMs = 0; offsetMs < 5_000; offsetMs += 1_000) {
        const box = await heldAt(10);
        await box.rig.run(2 * MINUTE + offsetMs);
        await returns[how](box);
        box.ignoresLimits = ignoresLimits;
        await box.rig.run(20_000);
        expect(box.limit).toMatchObject({ level: 10 });
        await box.rig.run(MINUTE);
        expect(fitness(box)).toBe(ignoresLimits ? 'unfit' : 'fit');
      }
  });
});

describe.for([OLDER, NEWER])('through the sockets, on %s', (protocol) => {
  const gateway = { planning: { elsewhere: { limitW: 0 } } };

  /** The scripted wallbox names no firmware by itself. */
  async function withFirmware(box) {
    const [vendorName, model] = box.traits.make;
    const firmwareVersion = '4.1';
    await box.send(
      'BootNotification',
      box.isNewer
        ? { reason: 'PowerUp', chargingStation: { vendorName, model, firmwareVersion } }
        : { chargePointVendor: vendorName, chargePointModel: model, firmwareVersion },
    );
    await box.run(20_000);
    await box.plugIn();
    await box.run(20_000);
    return box;
  }

  test('a relayed charger is held at its floor until one of its model has passed the test', async () => {
    const box = await withFirmware(await RelayedWallbox.idle({ protocol, gateway }));
    await box.permit();
    await box.run(2 * MINUTE);
    expect(box.bay().amps).toBe(6);
    const bench = new Wallbox(box.rig, { id: 'BENCH', protocol });
    await bench.dial();
    expect(await (await withFirmware(bench)).testReport()).toMatchObject({ fit: true, resumesAfterPause: true });
    await box.reaches(0, 6 * MINUTE);
  });

  test('a transaction that a pause has ended is left to the driver', async () => {
    const endsOnZero = { reason: 'Other', afterMs: 2_000 };
    const box = await RelayedWallbox.charging({ protocol, gateway, endsOnZero, details: { quirks: { pause: true } } });
    await box.permit();
    await box.within(2 * MINUTE, 'the stop', () => box.bay().tx === null);
    await box.run(MINUTE);
    expect([box.remoteStarts(), await box.warned()]).toEqual([[], ['alarm', 'operator', 'driver']]);
  });

  test('its limit is back soon after its back office is, and nothing is held against it', async () => {
    const box = await RelayedWallbox.slowed({ protocol });
    await box.run(MINUTE);
    const { amps } = box.bay();
    await box.office.cut(503);
    await box.within(10 * MINUTE, 'the release', () => box.bay().amps === 16);
    box.office.refusal = null;
    await box.within(5 * MINUTE, 'the limit', () => box.bay().amps <= amps + 2);
    await box.run(MINUTE);
    expect(await box.view()).toMatchObject({ online: true, fitness: 'fit' });
  });
});
