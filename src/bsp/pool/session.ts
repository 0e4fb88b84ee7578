import type { UnavailableReason } from '../../../chaincode/contract/2-logging/session-events.js';
import { AC_FLOOR_A, NOMINAL_VOLTAGE_V, type Steps } from '../control/steps.js';
import type { Wake } from '../control/vehicle.js';
import type { Cap, ConnectorRef, Limit, Needs, PowerReading } from '../edge.js';
import type { ExpectedVehicle } from '../planning/cohort.js';
import type { Forecastable } from '../planning/forecast.js';
import type { Battery } from './discharge/battery-state.js';
import type { Hindrance } from './discharge/hindrance.js';
import type { Repeats } from './readings/repeats.js';
import type { Wish } from './wish.js';

/** What the driver is owed. Only a wish changes it. */
export interface Promised {
  readonly wish: Wish | null;
  /** The wish is the owner's standing one, not the driver's own. */
  readonly isStanding: boolean;
  /** From the owner's first permission on the session counts in the pool, until it unplugs. */
  readonly permitted: { readonly atMs: number; readonly drawW: number } | null;
}

/** What charger and car have shown. Written by `observe.ts` and its helpers. */
export interface Observed {
  reading: PowerReading | null;
  /** `steps.fullW` is known once the car has started and stopped ramping up. */
  rating: 'waiting' | 'ramping' | 'rated';
  /** The last reading that was clearly higher than those before, the least draw since, and its slope if known. */
  readonly rise: { seenMs: number; fromW: number; wPerMs: number };
  steps: Steps;
  /** The lowest limit under which it has been seen to charge. */
  lowestDrawnLevel: number;
  /** Otherwise `steps.wattsPerLevel` is a guess. */
  knowsPhases: boolean;
  /** The most it has drawn, and the line current then; 0 where that is not known. */
  peakW: number;
  peakA: number;
  /** What it last drew at rest without a limit of ours. */
  freeW: number;
  /** Others' limits; null when the charger will not say. And what they allowed when last looked at. */
  caps: readonly Cap[] | null;
  lastCapW: number;
  lastCap: Cap | undefined;
  /** Those that have just been raised, each with the time by which a car that it held has come up. */
  formerCaps: readonly { readonly cap: Cap | undefined; readonly untilMs: number }[];
  /** In through the meter; and what the battery has gained, after any discharge, at the usual losses and at the worst. */
  deliveredWh: number;
  chargedWh: number;
  surelyChargedWh: number;
  register: { energyWh: number; atMs: number } | null;
  /** When the transaction began, with the meter's own start value and the session's energy then. */
  openedMs: number;
  opening: { readonly registerWh: number; readonly deliveredWh: number } | null;
  /** Energy by the power readings and by the register, since they were last compared. */
  comparedPowerWh: number;
  comparedRegisterWh: number;
  socPct: number | null;
  needs: Needs | null;
  /** Null for a car of which no discharge is known or possible. */
  battery: Battery | null;
}

/** A command that has not yet shown on the meter. */
export interface Unseen {
  readonly fromW: number;
  readonly toW: number;
  /** The limit was lowered. The expected powers do not tell, since they may be off for this car. */
  readonly isDown: boolean;
}

/** What the charger was told, and how far that has come. Written by `commands.ts`, and settled by the meter. */
export interface Commanded {
  limit: Limit | null;
  acceptedLimit: Limit | null;
  acceptedMs: number;
  hasLimited: boolean;
  /** When the limit was last changed. */
  atMs: number;
  unseen: Unseen | null;
  /** The charger may have lost our last command. */
  needsResend: boolean;
  /** Until then the limit may not have been in force, through no fault of the charger's. Infinite until it is answered anew. */
  doubtedUntilMs: number;
  /** A back office's profile leaves no place for a limit of ours. The next try is then, or when its caps change. */
  overruledUntilMs: number | null;
  /** After a command failed, the next one waits until then. */
  quietUntilMs: number;
  wake: Wake;
  pauses: number;
  /** When a pause last began or ended. */
  pausedMs: number;
  wakeUps: number;
  /** The car stopped under a limit at which it should have charged. */
  isStalled: boolean;
  stalledLevel: number;
  /** A limit that held the car at `fromW` was raised or has ended, and the meter has not shown it yet. */
  lifted: { readonly fromW: number; readonly atMs: number } | null;
  /** It was moved for a setpoint and is not yet back on its plan. */
  isActivated: boolean;
}

type Mutable<Fields> = { -readonly [Name in keyof Fields]: Fields[Name] };

/**
 * What follows from the rest, and all that planning and control see. `assess.ts` derives it, in place since a pool is
 * large, and `planner.ts` adds the plan. None of it is stored.
 */
export interface Expected extends Mutable<ExpectedVehicle & Forecastable> {
  readonly session: Session;
  /** Why it must charge at full power now: for the promise, or because its driver tends to leave soon. */
  urgency: 'none' | 'habit' | 'promise';
  /** As the expectation last gave it, at `consideredMs`. */
  bearableDelayMs: number;
  consideredMs: number;
  /** It has stopped by itself and holds no limit, so that planning and control need not look at it. */
  isFinished: boolean;
  /** Driver and charger allow a pause, though none may be counted on yet. */
  allowsPause: boolean;
  /** The power at which it takes what it lacks. */
  refillW: number;
  /** Why `discharge` is null. */
  hindrance: Hindrance | null;
  /** Why it has status 4. */
  exclusion: UnavailableReason | null;
  /** Unless something happens to the session, all this holds until then. */
  validUntilMs: number;
  /** That time, or the time at which its last reading turns stale. */
  dueMs: number;
}

/** The ends of the last two ISPs whose bids count on a session; the last bid may yet be withdrawn. */
export interface Allocation {
  readonly untilMs: number;
  readonly earlierMs: number;
}

/** A session's time without a transaction. */
export interface Interruption {
  readonly sinceMs: number;
  /** Otherwise the charger has rebooted, or the end was only inferred: it may go on by itself. */
  readonly isByPause: boolean;
  /** The charger has said that the car is gone. */
  readonly isVacated: boolean;
  /** Driver and operator are told if it ends so. */
  readonly isSuspect: boolean;
  readonly restartMs: number;
}

export interface Arrival extends ConnectorRef {
  readonly id: string;
  readonly pluggedMs: number;
  readonly areaId: string | null;
  readonly driver: string | null;
  /** It began under a back office, which bills it and alone may start it. Absent in what format 9 and earlier stored. */
  readonly isRelayed?: boolean;
}

const NO_CAPS: readonly Cap[] = [];
const NO_FORMER_CAPS: Observed['formerCaps'] = [];

/** One vehicle's stay on one connector. */
export class Session implements Arrival {
  readonly observed: Observed = {
    reading: null,
    rating: 'waiting',
    rise: { seenMs: 0, fromW: 0, wPerMs: Number.POSITIVE_INFINITY },
    lowestDrawnLevel: Number.POSITIVE_INFINITY,
    steps: {
      floorLevel: AC_FLOOR_A,
      wattsPerLevel: NOMINAL_VOLTAGE_V,
      uptake: 1,
      reactiveVar: 0,
      fullW: 0,
      isDc: false,
      levels: null,
    },
    knowsPhases: false,
    peakW: 0,
    peakA: 0,
    freeW: 0,
    caps: NO_CAPS,
    lastCapW: Number.POSITIVE_INFINITY,
    lastCap: undefined,
    formerCaps: NO_FORMER_CAPS,
    deliveredWh: 0,
    chargedWh: 0,
    surelyChargedWh: 0,
    register: null,
    openedMs: 0,
    opening: null,
    comparedPowerWh: 0,
    comparedRegisterWh: 0,
    socPct: null,
    needs: null,
    battery: null,
  };
  readonly commanded: Commanded;
  readonly expected: Expected;
  promised: Promised = { wish: null, isStanding: false, permitted: null };
  allocation: Allocation = { untilMs: 0, earlierMs: 0 };
  endedMs: number | null = null;
  /** The running or the last one. The session keeps the first one's as its own id. */
  transactionId: string;
  /** Its tag may not charge. */
  isRefused = false;
  interruption: Interruption | null = null;
  readonly id: string;
  readonly chargerId: string;
  readonly connectorId: number;
  readonly pluggedMs: number;
  readonly areaId: string | null;
  readonly driver: string | null;
  readonly isRelayed: boolean;

  constructor(
    arrival: Arrival,
    readonly repeats: Repeats,
    nowMs: number,
  ) {
    this.id = arrival.id;
    this.transactionId = arrival.id;
    this.chargerId = arrival.chargerId;
    this.connectorId = arrival.connectorId;
    this.pluggedMs = arrival.pluggedMs;
    this.areaId = arrival.areaId;
    this.driver = arrival.driver;
    this.isRelayed = arrival.isRelayed ?? false;
    this.commanded = nothingCommanded(nowMs);
    this.expected = nothingExpected(this);
  }
}

function nothingCommanded(nowMs: number): Commanded {
  return {
    limit: null,
    acceptedLimit: null,
    acceptedMs: 0,
    hasLimited: false,
    atMs: nowMs,
    unseen: null,
    needsResend: false,
    doubtedUntilMs: 0,
    overruledUntilMs: null,
    quietUntilMs: 0,
    wake: 'awake',
    pauses: 0,
    pausedMs: 0,
    wakeUps: 0,
    isStalled: false,
    stalledLevel: 0,
    lifted: null,
    isActivated: false,
  };
}

/** What every pass over the pool reads comes first, in as few cache lines as may be. */
function nothingExpected(session: Session): Expected {
  return {
    dueMs: 0,
    expectedW: 0,
    comingW: 0,
    isReachable: false,
    isMovable: false,
    isRestricted: false,
    wake: 'awake',
    needsResend: false,
    needsUpkeep: true,
    limit: null,
    scheduleW: null,
    planLevel: null,
    ceilingW: Number.POSITIVE_INFINITY,
    discharge: null,
    dischargeCeilingW: Number.POSITIVE_INFINITY,
    isTurned: false,
    latestStartMs: 0,
    releaseMs: 0,
    endingPerMs: 0,
    steps: session.observed.steps,
    unseenW: 0,
    isResting: false,
    isWorn: false,
    isProven: false,
    isActivated: false,
    mayPause: false,
    allowsPause: false,
    longestLimitMs: 0,
    pauses: 0,
    departureMs: 0,
    remainingWh: 0,
    likelyWh: 0,
    chargedWh: 0,
    refillW: 0,
    hasBeenFull: false,
    hindrance: 'no-consent',
    expectation: null,
    bearableDelayMs: 0,
    consideredMs: 0,
    areaId: session.areaId,
    urgency: 'none',
    exclusion: null,
    isFinished: false,
    validUntilMs: 0,
    session,
  };
}
