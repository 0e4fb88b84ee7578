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
  /** The highest of the line currents. */
  readonly currentA?: number;
  readonly socPct?: number;
}

export interface Limit {
  /** Whole amps on AC, whole kW on DC. 0 pauses. */
  readonly level: number;
  readonly wattsPerLevel: number;
  readonly isDc: boolean;
  /** The charger drops the limit by itself at this time. */
  readonly untilMs: number;
}

/** What a vehicle has asked for over its charging cable. */
export interface Needs {
  /** From now on. */
  readonly energyWh?: number;
  readonly departureMs?: number;
  readonly minCurrentA?: number;
  readonly socPct?: number;
  readonly isDc: boolean;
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
}

export type ConnectorState = 'available' | 'plugged' | 'charging' | 'suspended' | 'faulted' | 'unavailable';
export type LimitOutcome = 'accepted' | 'rejected' | 'unanswered';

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
  /** Something that it does wrong, for the operator. */
  | { readonly type: 'problem'; readonly problem: string }
);

export type ConnectorEvent = ConnectorRef &
  (
    | { readonly type: 'state'; readonly state: ConnectorState }
    | { readonly type: 'started'; readonly sessionId: string }
    | { readonly type: 'stopped'; readonly sessionId: string }
    | { readonly type: 'metered'; readonly metered: Metered }
    | { readonly type: 'needs'; readonly needs: Needs }
    /** A null limit was a release. */
    | { readonly type: 'limited'; readonly limit: Limit | null; readonly outcome: LimitOutcome }
  );

export type EdgeEvent = ChargerEvent | ConnectorEvent;

/** Of the limits and releases for one connector, only the newest that has not been sent yet is kept. */
export interface Edge {
  setLimit(connector: ConnectorRef, limit: Limit): void;
  /** `full` is a brief limit at the vehicle's full power, where that is known. */
  release(connector: ConnectorRef, full: Limit | null): void;
  /** Whether the meters may report at their idle interval. */
  setIdle(isIdle: boolean): void;
}

export interface TracedFrame {
  readonly number: number;
  readonly atMs: number;
  readonly direction: 'in' | 'out';
  readonly frame: string;
}

/** What the operator asks of one charger. */
export type EdgeRequest =
  | ({ readonly type: 'start' | 'stop' } & ConnectorRef)
  | { readonly type: 'fast-meter'; readonly chargerId: string; readonly untilMs: number }
  | { readonly type: 'trace'; readonly chargerId: string; readonly after: number };

export interface EdgeAnswer {
  readonly outcome: LimitOutcome | 'offline';
  readonly frames?: readonly TracedFrame[];
}

export interface OperatedEdge extends Edge {
  ask(request: EdgeRequest): Promise<EdgeAnswer>;
}
