import { verifySeries } from '../../chaincode/rules/series.js';
import {
  BID,
  counts,
  ISP_MS,
  ISPS,
  joinedW,
  poolW,
  SAMPLE_MS,
  startsLate,
  TIMES,
  timesIn,
  toldW,
  WINDOWS,
  windowOf,
} from './world.js';

const sum = (values) => values.reduce((total, value) => total + value, 0);
const weakest = (...levels) => ['disputed', 'single'].find((level) => levels.includes(level)) ?? 'matched';

/**
 * The outcome of each ISP as a function of the facts at its close, the slow and obvious way: nothing is carried from
 * one sample to the next. Of the contract it uses only the band, which has its own oracle.
 */
export function outcomesOf(world) {
  const { rulebook, setpoints } = world;
  const bands = verifySeries({
    rules: rulebook,
    bid: BID,
    setpoints,
    samples: TIMES.map((tMs) => [tMs, null]),
    prices: [],
  }).samples;
  const samples = bands.map((band) => weighed(world, measured(world, band, bands)));
  return ISPS.map((isp) => {
    const own = samples.filter(({ tMs }) => Math.floor(tMs / ISP_MS) === isp);
    return own.length === 0 ? null : settled(world, isp, own);
  });
}

const UNSEEN = { naming: 'none' };
const isLogged = (world, tMs) => !world.unloggedMs.has(windowOf(tMs));

/** What the BSP's rows make of the TSO's log: they bear it out, contradict it, or one of the two is silent. */
function logEvidence(world, tMs) {
  if (!isLogged(world, tMs) || toldW(world, tMs) === null) return 'single';
  const isAsCommitted = world.cars.every((car) => !counts(car, tMs) || car.loggedW(tMs) === car.liveW(tMs));
  return poolW(world, 'loggedW', tMs) === toldW(world, tMs) && (isAsCommitted || !world.commits)
    ? 'matched'
    : 'disputed';
}

function measured(world, band, bands) {
  const { rulebook, cars } = world;
  const isFrozen = rulebook.baseline === 'frozen';
  const stands = (tMs) => logEvidence(world, tMs) === 'matched';
  const bandAt = (tMs) => bands.find((other) => other.tMs === tMs);
  let firstMs = band.tMs;
  while (bandAt(firstMs - SAMPLE_MS)) firstMs -= SAMPLE_MS;
  const soFarMs = TIMES.filter((tMs) => firstMs <= tMs && tMs <= band.tMs);
  const p0Ms = TIMES.findLast((tMs) => tMs < firstMs && toldW(world, tMs) !== null);
  const fromMs = p0Ms ?? (isFrozen ? undefined : soFarMs.find((tMs) => toldW(world, tMs) !== null));
  const originMs = fromMs !== undefined && stands(fromMs) ? fromMs : undefined;
  const isP0Disputed = p0Ms !== undefined && logEvidence(world, p0Ms) === 'disputed';
  const sample = {
    ...band,
    originMs,
    deltaW: null,
    parts: [],
    evidence: isP0Disputed ? 'disputed' : logEvidence(world, band.tMs),
  };
  if (originMs === undefined || !stands(band.tMs)) return sample;

  // The TSO's log accounts for the joiners of a sample that the rows do not bear out, if it does for the one before.
  const isAccounted = (tMs) =>
    tMs >= originMs && (stands(tMs) || (world.commits && toldW(world, tMs) !== null && isAccounted(tMs - SAMPLE_MS)));
  const unseen = soFarMs
    .filter((tMs) => !stands(tMs) && isAccounted(tMs))
    .map((tMs) => ({ car: UNSEEN, deltaW: -joinedW(world, tMs), basis: 'unseen' }));
  const seen = cars.flatMap((car) => {
    const nowW = counts(car, band.tMs) ? car.loggedW(band.tMs) : 0;
    if (counts(car, originMs)) return { car, deltaW: nowW - car.loggedW(originMs), basis: 'p0' };
    const enteredMs = soFarMs.find((tMs) => tMs > originMs && counts(car, tMs) && stands(tMs));
    if (enteredMs === undefined) return [];
    const { setpointW, lowerW, upperW } = bandAt(enteredMs);
    const readingW = car.loggedW(enteredMs);
    const startsFromReading = isAccounted(enteredMs - SAMPLE_MS)
      ? startsLate(car, enteredMs)
      : (setpointW || lowerW + upperW) * readingW > 0;
    const startW = startsFromReading ? readingW : 0;
    return { car, deltaW: nowW - startW, basis: startW === 0 ? 'plug-in' : 'reading' };
  });
  const parts = [...seen, ...unseen];
  const deltaW = isFrozen
    ? sum(parts.map((part) => part.deltaW))
    : poolW(world, 'loggedW', band.tMs) - world.referenceW;
  return { ...sample, deltaW, parts };
}

const isLinked = ({ naming }) => naming === 'own' || naming === 'alias';

/** The world's witnesses have no tolerance and no skew, and every reading is fresh. */
function testimony(world, car, windowMs) {
  const statements = world.statements.filter((one) => one.windowMs === windowMs && one.cars.includes(car));
  if (!isLinked(car) || statements.length === 0 || !isLogged(world, windowMs)) return { level: undefined, gapW: 0 };
  const timesMs = timesIn(windowMs).filter((tMs) => counts(car, tMs));
  const gapW = Math.max(
    ...statements.flatMap(({ errorW }) => timesMs.map((tMs) => Math.abs(car.loggedW(tMs) - car.trueW(tMs) - errorW))),
  );
  return { level: gapW > 0 ? 'disputed' : 'matched', gapW };
}

function factEvidence(world, car, fact, tMs) {
  const said = world.sayings.filter((saying) => saying.car === car && saying.fact === fact);
  if (!isLinked(car) || said.length === 0) return 'single';
  return said.every((saying) => Math.abs(saying.tMs - tMs) <= world.rulebook.witnessEventSkewMs)
    ? 'matched'
    : 'disputed';
}

/** The number of cars that a witness saw, that have no session under its name, and that no unwitnessed row resembles. */
function unexplained(world, windowMs) {
  const timesMs = timesIn(windowMs);
  const lastReadingsW = world.cars
    .filter((car) => testimony(world, car, windowMs).level === undefined)
    .flatMap((car) =>
      timesMs
        .filter((tMs) => counts(car, tMs))
        .slice(-1)
        .map(car.loggedW),
    );
  const resemblesNone = (car, { errorW }) => {
    const seenW = timesMs.map((tMs) => car.trueW(tMs) + errorW);
    return !lastReadingsW.some((powerW) => Math.min(...seenW) <= powerW && powerW <= Math.max(...seenW));
  };
  const isUnexplained = (car) =>
    world.statements.some((one) => one.windowMs === windowMs && one.cars.includes(car) && resemblesNone(car, one));
  return world.cars.filter((car) => car.naming === 'unlogged' && isUnexplained(car)).length;
}

function weighed(world, sample) {
  const { tMs, originMs } = sample;
  const { rival, rulebook } = world;
  const parts = sample.parts.map((part) => {
    const { car, basis } = part;
    const [now, then] = [testimony(world, car, windowOf(tMs)), testimony(world, car, windowOf(originMs))];
    const isVouched = [...world.sayings.map((one) => one.car), ...world.statements.flatMap((one) => one.cars)].includes(
      car,
    );
    const isKnown = car.naming === 'alias' || (car.naming === 'own' && isVouched);
    const isSoldTwice = isKnown && rival?.isVouched && rival.car === car && rival.fromMs <= tMs && counts(car, tMs);
    const unplug = now.level === 'disputed' ? 'disputed' : factEvidence(world, car, 'unplug', car.leftMs);
    const end = isSoldTwice ? 'disputed' : counts(car, tMs) ? (now.level ?? 'single') : unplug;
    const firstWindowMs = WINDOWS.find((windowMs) =>
      timesIn(windowMs).some((otherMs) => counts(car, otherMs) && startsLate(car, otherMs)),
    );
    const isPrompt = car.fromMs - car.pluggedMs <= rulebook.witnessEventSkewMs;
    const joined = weakest(
      testimony(world, car, firstWindowMs).level === 'disputed' ? 'disputed' : 'matched',
      basis === 'plug-in' ? factEvidence(world, car, 'plug-in', car.pluggedMs) : 'single',
      isPrompt ? 'matched' : 'single',
    );
    const start = { p0: then.level ?? 'single', unseen: 'disputed' }[basis] ?? joined;
    const maySuspect = counts(car, tMs) && now.level === undefined;
    return { ...part, start, end, gapW: now.gapW + (basis === 'p0' ? then.gapW : 0), maySuspect };
  });
  return { ...sample, parts };
}

function suspects(world, windowMs, samples) {
  const parts = samples
    .filter(({ tMs }) => windowOf(tMs) === windowMs)
    .flatMap((sample) => sample.parts.filter((part) => part.maySuspect));
  const stakeW = (car) => sum(parts.filter((part) => part.car === car).map(({ deltaW }) => Math.abs(deltaW)));
  const ranked = [...new Set(parts.map(({ car }) => car))].sort((a, b) => stakeW(b) - stakeW(a) || a.asset - b.asset);
  return ranked.slice(0, unexplained(world, windowMs));
}

function settled(world, isp, samples) {
  const { rulebook } = world;
  const stakesW = { matched: 0, single: 0, disputed: 0 };
  const volumes = samples.map((sample) => {
    const { tMs, deltaW, lowerW, upperW, setpointW } = sample;
    let disputedW = 0;
    if (deltaW === null) stakesW.single += Math.max(-lowerW, upperW);
    for (const part of sample.parts) {
      const end = suspects(world, windowOf(tMs), samples).includes(part.car) ? 'disputed' : part.end;
      const level = weakest(part.start, end);
      const stakeW = Math.max(Math.abs(part.deltaW), level === 'disputed' ? part.gapW : 0);
      stakesW[level] += stakeW;
      if (rulebook.baseline === 'frozen' ? level === 'disputed' : end === 'disputed') disputedW += stakeW;
    }
    const isBySetpoint = rulebook.settledVolume === 'setpoint';
    const edgesW = [Math.min(lowerW, 0), Math.max(upperW, 0)];
    const isUnpaid = deltaW === null && (!isBySetpoint || rulebook.disputedPay === 'held');
    const paidW = isUnpaid ? 0 : isBySetpoint ? setpointW : Math.min(Math.max(deltaW, edgesW[0]), edgesW[1]);
    const sureW = Math.sign(paidW) * Math.max(0, Math.abs(paidW) - (rulebook.disputedPay === 'held' ? disputedW : 0));
    return { paid: [paidW], sure: [sureW], most: isUnpaid ? (isBySetpoint ? [setpointW] : edgesW) : [paidW] };
  });

  const inBand = samples.filter(
    ({ deltaW, lowerW, upperW, toleranceW }) =>
      deltaW !== null && lowerW - toleranceW <= deltaW && deltaW <= upperW + toleranceW,
  ).length;
  const matchedBp = (10_000 * stakesW.matched) / (sum(Object.values(stakesW)) || 1);
  const hasPassed =
    10_000 * inBand >= rulebook.passBp * samples.length && Math.round(matchedBp) >= rulebook.minMatchedBp;
  const byWitnesses =
    stakesW.disputed > 0 ? 'disputed' : Math.round(matchedBp) >= rulebook.passBp ? 'matched' : 'single';
  const evidence = weakest(byWitnesses, ...samples.map((sample) => sample.evidence));
  const verdict = { samples: samples.length, inBand, verdict: hasPassed ? 'passed' : 'failed', evidence, stakesW };

  const money = { amountCents: 0, heldCents: 0, forfeitedCents: 0 };
  for (const [direction, sign] of [
    ['up', 1],
    ['down', -1],
  ]) {
    const energyWh = (which) =>
      Math.floor(
        (sum(volumes.flatMap((one) => one[which]).map((powerW) => Math.max(0, sign * powerW))) * SAMPLE_MS) / 3_600_000,
      );
    const known = world.prices.filter((one) =>
      rulebook.missingPrice === 'last-known' ? one.isp <= isp : one.isp === isp,
    );
    const price = known.findLast((one) => one[direction] !== null)?.[direction];
    if (energyWh('most') === 0) continue;
    if (price === undefined) return verdict;
    const cents = (which) => (energyWh(which) * sign * price) / 1_000_000;
    if (sign * price < 0) money.amountCents += cents('most');
    else if (!hasPassed && rulebook.failedPay === 'nothing') money.forfeitedCents += cents('paid');
    else {
      money.amountCents += cents('sure');
      money.heldCents += cents('paid') - cents('sure');
    }
  }
  return { ...verdict, ...money };
}
