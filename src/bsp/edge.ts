// What passes between the OCPP edge and the rest of the gateway. All of it is plain JSON, and none of it is OCPP.

export interface ConnectorRef {
  readonly chargerId: string;
  readonly connectorId: number;
}

/** Inside the gateway a `drawW` is positive when charging; the market's sign is applied where samples are taken. */
export interface PowerReading {
  readonly drawW: number;
  /** By the gateway's clock, as far as the charger's can be mapped to it. */
  readonly takenMs: number;
  readonly receivedMs: number;
  /** Only `meter` is measured; the others are worked out from current, from energy, or from a status. */
  readonly source: 'meter' | 'current' | 'energy' | 'status';
}

export interface Metered {
  readonly power?: PowerReading;
  readonly registerWh?: number;
  readonly exportRegisterWh?: number;
  /** The highest of the line currents. */
  readonly currentA?: number;
  readonly socPct?: number;
}

export interface Limit {
  /** Whole amps on AC, whole kW on DC. 0 pauses, and a negative one discharges. */
  readonly level: number;
  readonly wattsPerLevel: number;
  readonly isDc: boolean;
  /** The charger drops the limit by itself at this time. */
  readonly untilMs: number;
  /** For a discharge: the power at which the car may charge when it ends. */
  readonly refillW?: number;
}

/** From `fromMs` to the next one, others' profiles allow no more than this. Null is no bound in that unit. */
export interface Cap {
  readonly fromMs: number;
  readonly currentA: number | null;
  readonly powerW: number | null;
}

export interface Start {
  /** One transaction's. A session that is taken up again goes on under another. */
  readonly sessionId: string;
  readonly registerWh?: number;
  /** The tag may not charge. */
  readonly isRefused?: boolean;
  /** Beside that of the transaction before it, where both are known. */
  readonly tag?: 'same' | 'other';
}

export interface Stop {
  readonly sessionId: string;
  /** `ordered`, the default, was surely meant. `local` was probably the driver's button or plug. */
  readonly cause?: 'ordered' | 'local' | 'reboot' | 'unexplained';
  /** Taken from a status, or from a stop under an unknown id. Readings may yet show that it goes on. */
  readonly isInferred?: boolean;
  readonly registerWh?: number;
  readonly exportRegisterWh?: number;
}

/** What a vehicle has asked for over its charging cable. */
export interface Needs {
  /** From now on. */
  readonly energyWh?: number;
  readonly departureMs?: number;
  readonly minCurrentA?: number;
  readonly socPct?: number;
  readonly batteryWh?: number;
  readonly isDc: boolean;
  readonly discharge?: DischargeOffer;
}

/** What a vehicle that can discharge says of that. Powers are positive, and energies count from now. */
export interface DischargeOffer {
  readonly leastW?: number;
  readonly mostW: number;
  readonly mostChargeW?: number;
  /** What it lets be taken out; negative while it is under its own lowest charge. */
  readonly spareWh?: number;
  readonly toFullWh?: number;
}

/** An ended session that charged at once, as its meter and its driver told of it. */
export interface ChargeRecord {
  readonly pluggedMs: number;
  readonly leftMs: number;
  readonly meteredWh: number;
  readonly peakW: number;
  readonly statedDepartureMs: number;
  readonly wishedWh: number;
  readonly isStanding: boolean;
}

/** What is known of a charger from its make and its settings. */
export interface Traits {
  readonly isDc: boolean;
  /** The least level above a pause; null for the usual one. */
  readonly floorLevel: number | null;
  /** For a charger that has only some levels; rising. */
  readonly levels: readonly number[] | null;
  readonly mayPause: boolean;
  /** How it is told to discharge; null if it cannot be. */
  readonly discharge: 'setpoint' | 'negative-limit' | null;
  /** A back office authorises and bills its sessions. None of them may be restarted, since that opens a new bill. */
  readonly isRelayed?: boolean;
  /** A pause that ended its transaction could not be mended, so its model must first have passed the operator's test. */
  readonly pauseNeedsProof?: boolean;
}

/**
 * `unbooted`: connected, but it has not accepted the charger's boot. `away`: the link is lost, or cannot be made.
 * `refusing`: it answers the dial with a refusal. `idle`: the charger itself has left, so no link is needed.
 */
export const UPSTREAM_STATES = ['connected', 'unbooted', 'away', 'refusing', 'idle'] as const;

/** How a charger's back office was last found. */
export interface UpstreamStatus {
  /** The one in use. It differs from the registered one while a change waits for a session to end. */
  readonly url: string;
  readonly state: (typeof UPSTREAM_STATES)[number];
  /** For `away` and `refusing`. */
  readonly reason: string | null;
}

export type ConnectorState = 'available' | 'plugged' | 'charging' | 'suspended' | 'faulted' | 'unavailable';
export type LimitOutcome = 'accepted' | 'rejected' | 'unanswered';
/** `overruled`: the back office's own profile leaves no place for ours, which is no fault of the charger's. */
export type WriteOutcome = LimitOutcome | 'overruled';

export interface ChargerModel {
  readonly vendor: string;
  readonly model: string;
  readonly firmware: string;
}

export type ChargerEvent = { readonly chargerId: string } & (
  | { readonly type: 'online'; readonly protocol: string }
  | { readonly type: 'offline' }
  | { readonly type: 'booted' }
  | { readonly type: 'identified'; readonly model: ChargerModel | null; readonly traits: Traits }
  /** The time between its power readings, when asked to be fast. */
  | { readonly type: 'cadence'; readonly intervalMs: number }
  /** Limits go out in another form from now on, of which nothing is known yet. */
  | { readonly type: 'new-form' }
  /** Null once the gateway answers it itself again. It also comes for a charger that could not be let in. */
  | { readonly type: 'upstream'; readonly upstream: UpstreamStatus | null }
  /** Something that it does wrong, for the operator. */
  | { readonly type: 'problem'; readonly problem: string }
);

export type ConnectorEvent = ConnectorRef &
  (
    | { readonly type: 'state'; readonly state: ConnectorState }
    | ({ readonly type: 'started' } & Start)
    | ({ readonly type: 'stopped' } & Stop)
    /** In order of time; null when the charger will not say. */
    | { readonly type: 'caps'; readonly caps: readonly Cap[] | null }
    | { readonly type: 'metered'; readonly metered: Metered }
    | { readonly type: 'needs'; readonly needs: Needs }
    /** A null limit was a release. */
    | { readonly type: 'limited'; readonly limit: Limit | null; readonly outcome: WriteOutcome }
  );

export type EdgeEvent = ChargerEvent | ConnectorEvent;

/** Of the limits and releases for one connector, only the newest that has not been sent yet is kept. */
export interface Edge {
  setLimit(connector: ConnectorRef, limit: Limit): void;
  /** `full` is a brief limit at the vehicle's full power, where that is known. */
  release(connector: ConnectorRef, full: Limit | null): void;
  /** Whether the meters may report at their idle interval. */
  setIdle(isIdle: boolean): void;
  /** Never rejects. */
  ask(request: EdgeRequest): Promise<EdgeAnswer>;
}

/** From and to the charger, and from and to its back office. */
export const FRAME_DIRECTIONS = ['in', 'out', 'upstream-in', 'upstream-out'] as const;

export interface TracedFrame {
  readonly number: number;
  readonly atMs: number;
  readonly direction: (typeof FRAME_DIRECTIONS)[number];
  readonly frame: string;
}

/** What the meter showed of a limit that was accepted: no effect, or a car that stopped where it should charge. */
export type LimitFault = 'ignored' | 'stalled';

/** What the operator or the pool asks of one charger. */
export type EdgeRequest =
  /** A restart is for the driver whose transaction has just ended. All three are rejected for a relayed charger. */
  | ({ readonly type: 'start' | 'restart' | 'stop' } & ConnectorRef)
  | { readonly type: 'next-form'; readonly chargerId: string; readonly fault: LimitFault }
  | { readonly type: 'fast-meter'; readonly chargerId: string; readonly untilMs: number }
  | { readonly type: 'trace'; readonly chargerId: string; readonly after: number };

export interface EdgeAnswer {
  readonly outcome: LimitOutcome | 'offline';
  readonly frames?: readonly TracedFrame[];
}
