import { expect, test } from 'vitest';
import { fullPowerEfficiency, onboardCharger, ratedW } from '../../src/chargepoint/car.js';
import { OWNER_PROFILES } from '../../src/chargepoint/profiles/owner.js';
import { between, pick, seededRandom } from '../../src/runtime/random.js';
import { seedsFrom } from '../helpers/basics.js';
import { ChargerWatch, clockTime, randomMixture, shortfallOf } from '../helpers/mixture.js';
import { peakUntil } from '../helpers/peak.js';
import { HOUR, MINUTE, Rig, START_MS, v2gVisit, visit } from '../helpers/rig.js';

/** A charger that stays silent holds the simulated clock up for this long in real time. */
const CALL_TIMEOUT_MS = 300;
const METER_INTERVAL_S = 10;
/** A gateway holds back only a car with time to spare. So all happens early, and it has the rest to make up for it. */
const EVENTFUL_MS = HOUR;
/** About what the owners' profiles leave a car. */
const OWNERS_A = 13;

function scenarioOf(seed) {
  const random = seededRandom(seed, 'mixture');
  const seconds = (leastMs, mostMs) => 1_000 * Math.round(between(random, leastMs, mostMs) / 1_000);
  const hardware = { ignoresLimits: false, ...randomMixture(random) };
  const car = {
    phases: pick(random, [1, 3, 3]),
    maxA: pick(random, [16, 32]),
    onboard: onboardCharger('measured', random),
  };
  const wish = pick(random, ['tight', 'loose', 'loose', 'loose']);
  const atOnceMs = seconds(40 * MINUTE, 70 * MINUTE);
  const stayMs = atOnceMs + (wish === 'tight' ? seconds(25 * MINUTE, 2 * HOUR) : seconds(3 * HOUR, 4 * HOUR));
  const allowed = OWNER_PROFILES.some((name) => hardware[name]) ? { ...car, maxA: OWNERS_A } : car;
  const energyWh = Math.round((ratedW(allowed) * fullPowerEfficiency(allowed) * atOnceMs) / HOUR);

  const pauses = random() < 0.2 ? 'TSO' : 'area limit';
  const pauseMs = seconds(0, EVENTFUL_MS / 3);
  const steps = [
    { atMs: pauseMs, what: 'pause' },
    { atMs: pauseMs + seconds(15 * MINUTE, EVENTFUL_MS / 2), what: 'end of pause' },
  ];
  // Each in a stretch of its own, so that the gateway is back before it goes again.
  const mishaps = Math.floor(random() * 4);
  const periodMs = EVENTFUL_MS / 3;
  for (let i = 0; i < mishaps; i++) {
    const what = pick(random, ['stop gateway', 'kill gateway', 'reboot charger', 'drop link']);
    const [atMs, awayMs] = [i * periodMs + seconds(MINUTE, periodMs - 6 * MINUTE), seconds(2_000, 5 * MINUTE)];
    steps.push({ atMs, what, awayMs, afterwards: pick(random, ['resume', 'restart', 'wait']) });
    if (what.endsWith('gateway')) steps.push({ atMs: atMs + awayMs, what: 'start gateway' });
  }
  steps.sort((one, other) => one.atMs - other.atMs);
  const stay = visit({ car, energyWh, leavesMs: START_MS + stayMs });
  return { hardware, ocpp: pick(random, ['1.6', '2.0.1']), stay, wish, pauses, steps };
}

/** The same charger and mishaps, with a car that the plan discharges as far as its driver allows. */
function withDischarge(seed, { hardware, stay, steps, ...scenario }) {
  const random = seededRandom(seed, 'discharge');
  const consent = { lowestSocPct: pick(random, [40, 60]), mostWh: pick(random, [3_000, 10_000]), withoutSoc: false };
  const { car, energyWh } = stay;
  return {
    ...scenario,
    hardware: { ...hardware, isBidirectional: true },
    ocpp: pick(random, ['1.6', '2.0.1', '2.1', '2.1']),
    stay: v2gVisit({ car, energyWh, startWh: 52_000, leavesMs: START_MS + 5 * HOUR, consent }),
    wish: 'loose',
    pauses: 'the plan',
    steps: steps.filter(({ what }) => !what.endsWith('pause')),
    planning: peakUntil(START_MS + EVENTFUL_MS).planning,
  };
}

function provokePause(rig, pauses, isOn) {
  if (pauses === 'TSO') {
    rig.wantedW = isOn ? 25_000 : 0;
    return;
  }
  // In the settings for a gateway that is yet to start, and in the area of one that runs.
  rig.config.gateway.planning.elsewhere.limitW = isOn ? 0 : null;
  if (rig.gateway) rig.gateway.balancer.deps.areaOf(null).limitW = isOn ? 0 : Number.POSITIVE_INFINITY;
}

async function play(seed, { hardware, ocpp, stay, wish, pauses, steps, planning }) {
  const rig = await Rig.start({
    gateway: { planning, ocpp: { callTimeoutMs: CALL_TIMEOUT_MS, meterIntervalS: METER_INTERVAL_S } },
  });
  if (pauses === 'TSO') await rig.startTso();
  const watch = new ChargerWatch(rig.clock, hardware);
  rig.startFleet([stay], { hardware: [hardware], isTried: false, ocpp, seed, onChargerEvent: watch.note });
  const [[charger], [{ id }]] = [rig.fleet.chargers, rig.sites];
  const keepProblems = async () => watch.problems.push(...(await rig.api(`/api/chargers/${id}`)).body.problems);
  const acts = {
    pause: () => provokePause(rig, pauses, true),
    'end of pause': () => provokePause(rig, pauses, false),
    'stop gateway': () => keepProblems().then(() => rig.stopGateway()),
    'kill gateway': () => keepProblems().then(() => rig.killGateway()),
    'start gateway': () => rig.startGateway(),
    'reboot charger': ({ afterwards }) => charger.reboot(afterwards),
    'drop link': ({ awayMs }) => charger.dropOff(rig.clock.nowMs() + awayMs),
  };
  for (const step of steps) {
    await rig.run(START_MS + step.atMs - rig.clock.nowMs());
    watch.note({ type: `TEST: ${step.what}` });
    await acts[step.what](step);
    // The clock cannot see that a socket is closing.
    if (step.what.endsWith('gateway')) await rig.markLink();
  }
  await rig.run(Math.max(0, START_MS + EVENTFUL_MS - rig.clock.nowMs()));
  await rig.stopTso();
  const { outlet } = charger.connectors[0];
  const leftMs = () => stay.leavesMs - 1_000 - rig.clock.nowMs();
  while (leftMs() > 0 && !outlet.charge.isFull) await rig.run(Math.min(leftMs(), 5 * MINUTE));

  const { alarms } = (await rig.api('/api/status')).body;
  await keepProblems();
  const outcome = outlet.projectedOutcome(rig.clock.nowMs());
  const wrongs = watch.wrongsToOwner(charger);
  if (outcome.isShort && !alarms.some(({ what }) => what.includes(id)))
    wrongs.unshift(`${shortfallOf(outcome)}, and no alarm names the charger`);
  if (outcome.isBelowLowest) wrongs.unshift('the car went below its lowest charge');
  if (outcome.isOverdrawn) wrongs.unshift('the car gave more than its driver allowed');
  const { phases, maxA, onboard } = stay.car;
  const account = [
    `AFRR_SEEDS=${seed}: ${wrongs.join('; ')}`,
    `OCPP ${ocpp} with ${Object.keys(hardware)
      .filter((name) => hardware[name])
      .join(', ')}; pauses by ${pauses}`,
    `a car of ${phases} x ${maxA} A that needs ${onboard.leastA} A; a ${wish} wish of ${stay.statedWh} Wh by ${clockTime(stay.leavesMs)}`,
    `alarms: ${alarms.map(({ what }) => what).join(' ')}`,
    `problems: ${[...new Set(watch.problems.map(({ problem }) => problem))].join('; ')}`,
    watch.timeline(),
  ];
  expect(wrongs, `${account.join('\n')}\n`).toEqual([]);
  return outlet.lifetimeExportWh;
}

const dischargedWh = [];
const seeds = seedsFrom('1-10');
for (const seed of seeds) {
  test(`the car gets its energy or an alarm, and the owner's limits stand, with AFRR_SEEDS=${seed}`, () =>
    play(seed, scenarioOf(seed)));
  test(`they do for a car that is discharged, and its driver's limits too, with AFRR_SEEDS=${seed}`, async () => {
    dischargedWh.push(await play(seed, withDischarge(seed, scenarioOf(seed))));
  });
}

test.runIf(seeds.length >= 10)('some of those cars were discharged', () => {
  expect(dischargedWh.filter((energyWh) => energyWh > 1_000).length).toBeGreaterThan(0);
});
