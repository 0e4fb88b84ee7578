import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { pick } from '../../src/runtime/random.js';
import { commitmentTo } from './commitment.js';
import { FIRST_RULES, Market } from './market.js';
import { memoryParties } from './memory-parties.js';

export const [SAMPLE_MS, WINDOW_MS, ISP_MS, ISPS] = [4_000, 20_000, 60_000, [0, 1, 2]];
export const BID = { sizeW: 10_000, rateBpPerMin: 20_000 };
const range = (fromMs, untilMs, stepMs) =>
  Array.from({ length: (untilMs - fromMs) / stepMs }, (_, i) => fromMs + i * stepMs);
export const WINDOWS = range(-WINDOW_MS, ISPS.length * ISP_MS, WINDOW_MS);
export const TIMES = range(-WINDOW_MS, ISPS.length * ISP_MS, SAMPLE_MS);
export const windowOf = (tMs) => Math.floor(tMs / WINDOW_MS) * WINDOW_MS;
export const timesIn = (windowMs) => range(windowMs, windowMs + WINDOW_MS, SAMPLE_MS);
export const counts = ({ fromMs, leftMs }, tMs) => fromMs <= tMs && tMs < leftMs;
export const startsLate = (car, tMs) => car.fromMs > car.pluggedMs && car.fromMs > tMs - SAMPLE_MS;

/**
 * Three ISPs of one BSP, as plain facts. Each car has three powers at each sample: the true one, which witnesses see;
 * the live one, behind what the TSO is told; and the logged one. `flaws` is how often anything is amiss.
 */
export function inventWorld(random, { flaws = 0.05, rules = {}, isWitnessed = false } = {}) {
  const one = (...choices) => pick(random, choices);
  const isAmiss = () => random() < flaws;
  const rulebook = {
    ...RULEBOOKS.lab,
    ...one({}, {}, FIRST_RULES),
    responseMs: 8_000,
    passBp: one(5_000, 9_500),
    baseline: one('frozen', 'frozen', 'forecast'),
    settledVolume: one('measured', 'measured', 'setpoint'),
    missingPrice: one('unsettled', 'last-known'),
    minMatchedBp: one(0, 0, 3_000),
    witnessSkewMs: 0,
    witnessEventSkewMs: 10_000,
    witnessToleranceBp: 0,
    witnessToleranceW: 0,
    ...rules,
  };
  const setpoints = [];
  for (const tMs of TIMES.filter((tMs) => tMs >= 0 && (tMs === 0 || random() < 0.12))) {
    const setpointW = one(0, 0, 3_000, 6_000, -4_000);
    if (setpointW !== (setpoints.at(-1)?.[1] ?? 0)) setpoints.push([tMs, setpointW]);
  }
  const askedW = (tMs) => setpoints.findLast(([atMs]) => atMs <= tMs)?.[1] ?? 0;
  const cars = Array.from({ length: one(2, 3, 4) }, (_, i) => {
    const fromMs = i === 0 || random() < 0.5 ? -30_000 : one(...TIMES) - one(0, 1_000);
    const leftMs = i > 0 && random() < 0.4 ? fromMs + one(...TIMES) + 25_000 : Number.POSITIVE_INFINITY;
    const [baseW, share, lieW] = [
      i === 0 ? -11_000 : one(-200, -400),
      i === 0 ? 1 : one(0, 0.05, -0.05),
      one(300, -300, 5_000),
    ];
    const liesIn = new Set(WINDOWS.filter(isAmiss));
    const trueW = (tMs) => baseW + Math.round(share * askedW(tMs));
    const liveW = (tMs) => trueW(tMs) + (liesIn.has(windowOf(tMs)) ? lieW : 0);
    const naming = isWitnessed ? one('own', 'alias') : one('own', 'alias', 'alias', 'unlogged', 'none');
    return {
      name: `car${i}`,
      naming,
      pluggedMs: fromMs - one(0, 0, 5_000, 60_000),
      fromMs,
      leftMs,
      trueW,
      liveW,
      loggedW: liveW,
    };
  }).sort((a, b) => a.fromMs - b.fromMs);
  for (const [i, car] of cars.entries()) car.asset = i + 1;
  // Afterwards one car gives another some of its power, which leaves the sum as it was.
  const shiftedIn = new Set(WINDOWS.filter(isAmiss));
  for (const [i, car] of cars.slice(0, 2).entries())
    car.loggedW = (tMs) => car.liveW(tMs) + (shiftedIn.has(windowOf(tMs)) ? [500, -500][i] : 0);

  const seen = cars.filter(({ naming }) => naming !== 'none');
  const witnesses = ['maker', ...(random() < 0.5 ? ['meter'] : [])];
  const sayings = seen.flatMap((car) =>
    witnesses.flatMap((witness) =>
      Object.entries({ 'plug-in': car.pluggedMs, unplug: car.leftMs })
        .filter(([, tMs]) => Number.isFinite(tMs) && !isAmiss())
        .map(([fact, tMs]) => ({ witness, car, fact, tMs: tMs + (isAmiss() ? one(-30_000, 30_000) : one(0, 2_000)) })),
    ),
  );
  const statements = WINDOWS.flatMap((windowMs) =>
    witnesses
      .filter(() => !isAmiss())
      .map((witness) => ({
        witness,
        windowMs,
        cars: seen.filter((car) => timesIn(windowMs).some((tMs) => counts(car, tMs))),
        errorW: isAmiss() ? 900 : 0,
      })),
  );
  const rival = isAmiss() || isAmiss() ? { car: one(...cars), fromMs: one(...TIMES), isVouched: random() < 0.7 } : null;
  return {
    rulebook,
    setpoints,
    cars,
    sayings,
    statements,
    rival,
    commits: random() < 0.7,
    untoldMs: new Set(TIMES.filter(() => random() < flaws / 3)),
    unloggedMs: new Set(WINDOWS.filter(isAmiss)),
    referenceW: -11_400,
    prices: [-1, ...ISPS].map((isp) => ({ isp, up: one(1e6, 3e6, -1e6, null), down: one(2e6, -2e6, null) })),
  };
}

export const poolW = ({ cars }, which, tMs) =>
  cars.reduce((sumW, car) => sumW + (counts(car, tMs) ? car[which](tMs) : 0), 0);
export const toldW = (world, tMs) => (world.untoldMs.has(tMs) ? null : poolW(world, 'liveW', tMs));
export const joinedW = ({ cars }, tMs) =>
  cars.reduce((sumW, car) => sumW + (counts(car, tMs) && startsLate(car, tMs) ? car.liveW(tMs) : 0), 0);
export const seenRow = (car, { windowMs, errorW }) =>
  timesIn(windowMs).flatMap((tMs) => [tMs - windowMs, car.trueW(tMs) + errorW]);
export const loggedRow = (car, windowMs) =>
  timesIn(windowMs).flatMap((tMs) => (counts(car, tMs) ? [tMs - windowMs, car.loggedW(tMs)] : []));

/** Each party's submissions in its own order. Every statement is a queue of its own, so they come in any order. */
export function queuesOf(world, market, random) {
  const { cars, setpoints, rival } = world;
  const ownName = (car) => (car.naming === 'own' ? car.name : `${car.name} at bsp1`);
  const bids = ISPS.flatMap((isp) => ['up', 'down'].map((direction) => ({ isp, direction, ...BID })));
  const opened = ['up', 'down'].map((direction) => ({
    bidId: direction,
    direction,
    ...BID,
    termsSalt: 'a'.repeat(32),
  }));
  const changesIn = (windowMs) => setpoints.filter(([tMs]) => windowOf(tMs) === windowMs);
  const commitmentAt = (tMs) =>
    commitmentTo(
      market.at(tMs),
      cars
        .filter((car) => counts(car, tMs))
        .map((car) => [startsLate(car, tMs) ? -car.asset : car.asset, 0, car.liveW(tMs)]),
    );
  const insert = (queue, step, from = 0) =>
    queue.splice(from + Math.floor(random() * (queue.length + 1 - from)), 0, step);

  const tso = bids.map((bid) => () => market.bid({ ...bid, by: ['tso'] }));
  for (const windowMs of WINDOWS) {
    const timesMs = timesIn(windowMs);
    const options = {
      opened: windowMs < 0 ? [] : opened,
      setpoints: changesIn(windowMs),
      references: timesMs.map(() => ({ powerW: world.referenceW, receivedMs: 0 })),
      joinedW: world.commits ? timesMs.map((tMs) => joinedW(world, tMs)) : undefined,
      commitments: world.commits
        ? timesMs.map((tMs) => (world.untoldMs.has(tMs) ? null : commitmentAt(tMs)))
        : undefined,
    };
    tso.push(() =>
      market.dispatch(
        windowMs,
        timesMs.map((tMs) => toldW(world, tMs)),
        options,
      ),
    );
  }
  for (const { isp, up, down } of world.prices) insert(tso, () => market.prices(isp, up, down));

  const bsp = [() => market.tariff(-200_000)];
  const aliases = [];
  const dueIn = (tMs) => Math.max(WINDOWS[0], windowOf(tMs + SAMPLE_MS - 1));
  for (const windowMs of WINDOWS) {
    for (const car of cars) {
      const name = ownName(car);
      if (dueIn(car.fromMs) === windowMs) {
        bsp.push(() =>
          market.events([
            ['handshake', name, car.pluggedMs],
            ['available', name, car.fromMs, { asset: car.asset }],
          ]),
        );
        if (car.naming === 'alias') aliases.push([bsp.at(-1), () => market.alias(name, car.name)]);
      }
      if (dueIn(car.leftMs) === windowMs) bsp.push(() => market.unplug([name], car.loggedLeftMs ?? car.leftMs));
    }
    const rows = cars.map((car) => [car.asset, ...loggedRow(car, windowMs)]).filter(({ length }) => length > 1);
    if (!world.unloggedMs.has(windowMs))
      bsp.push(() => market.readings(windowMs, rows, { setpoints: changesIn(windowMs) }));
  }
  for (const [after, step] of aliases) insert(bsp, step, bsp.indexOf(after) + 1);
  for (const bid of bids) insert(bsp, () => market.bid({ ...bid, by: ['bsp1'] }));

  const signed = [
    ...world.sayings.map(({ witness, car, fact, tMs }) => market.saw(car.name, { [fact]: tMs }, { witness })),
    ...world.statements.map((statement) => {
      const power = Object.fromEntries(
        statement.cars.map((car) => [market.pseudonym(car.name), seenRow(car, statement)]),
      );
      return market.statement({ type: 'power', windowStartMs: market.at(statement.windowMs), power }, statement);
    }),
  ];
  const queues = [
    tso,
    bsp,
    ...signed.map((statement) => [() => market.carry([statement], { by: pick(random, ['tso', 'bsp1']) })]),
  ];
  if (rival) {
    queues.push([
      () => market.plug('theirs', { bsp: 'bsp2', pluggedMs: rival.fromMs }),
      () => market.alias('theirs', rival.car.name, 'bsp2'),
    ]);
    if (rival.isVouched)
      queues.push([
        () =>
          market.carry([market.saw(rival.car.name, { permission: 0 }, { bsp: 'bsp2' })], { bsp: 'bsp2', by: 'tso' }),
      ]);
  }
  return queues;
}

/** Writes the world in a random order and closes it. Gives the market, and what it ended with. */
export async function play(world, random, moreQueues = () => []) {
  const market = await Market.witnessed(memoryParties(), world.rulebook);
  const queues = [...queuesOf(world, market, random), ...moreQueues(market)].filter(({ length }) => length > 0);
  // Some runs favour the long queues and some the short, so that either may be far ahead.
  const weights = new Map(queues.map((queue) => [queue, random() ** 4 * queue.length]));
  while (queues.length > 0) {
    let draw = random() * queues.reduce((sum, queue) => sum + weights.get(queue), 0);
    const queue =
      queues.find((queue) => {
        draw -= weights.get(queue);
        return draw <= 0;
      }) ?? queues[0];
    await queue
      .shift()()
      .catch((error) => {
        if (!world.mayBeRefused || error.name !== 'Refusal') throw error;
      });
    if (queue.length === 0) queues.splice(queues.indexOf(queue), 1);
  }
  for (const isp of ISPS) await market.close(isp);
  const outcomes = [];
  for (const isp of ISPS) {
    const { verification, settlement } = await market.isp(isp);
    const { samples, inBand, verdict, evidence, stakesW } = verification ?? {};
    const { amountCents, heldCents, forfeitedCents } = settlement ?? {};
    outcomes.push(
      verification && { samples, inBand, verdict, evidence, stakesW, amountCents, heldCents, forfeitedCents },
    );
  }
  return { market, outcomes };
}
