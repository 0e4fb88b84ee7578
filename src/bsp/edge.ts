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
  /** The highest of the line currents, and the number of lines that carry one. */
  readonly currentA?: number;
  readonly phases?: number;
  readonly socPct?: number;
}

export interface Limit {
  /** Whole amps. 0 pauses. */
  readonly level: number;
  readonly wattsPerLevel: number;
  /** The charger drops the limit by itself at this time. */
  readonly untilMs: number;
}

export type ConnectorState = 'available' | 'plugged' | 'charging' | 'suspended' | 'faulted' | 'unavailable';
export type LimitOutcome = 'accepted' | 'rejected' | 'unanswered';

export interface ChargerModel {
  readonly vendor: string;
  readonly model: string;
  readonly firmware: string;
}

export type EdgeEvent =
  | { readonly type: 'online'; readonly chargerId: string; readonly protocol: string }
  | { readonly type: 'offline'; readonly chargerId: string }
  | { readonly type: 'booted'; readonly chargerId: string; readonly model: ChargerModel }
  | (ConnectorRef & { readonly type: 'state'; readonly state: ConnectorState })
  | (ConnectorRef & { readonly type: 'started'; readonly sessionId: string })
  | (ConnectorRef & { readonly type: 'stopped'; readonly sessionId: string })
  | (ConnectorRef & { readonly type: 'metered'; readonly metered: Metered })
  | (ConnectorRef & { readonly type: 'limited'; readonly limit: Limit | null; readonly outcome: LimitOutcome });

export interface Edge {
  /** Null releases the connector. A newer limit replaces one that has not been sent yet. */
  setLimit(connector: ConnectorRef, limit: Limit | null): void;
  setMeterInterval(intervalS: number): void;
}
