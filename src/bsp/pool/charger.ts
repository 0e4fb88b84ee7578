import { HOUR_MS } from '../../../chaincode/rules/units.js';
import type { ChargerModel, ConnectorState, PowerReading } from '../edge.js';
import type { Session } from './session.js';

/** A charger that ignored a limit gets another chance after this long. */
const RETRY_AFTER_MS = 6 * HOUR_MS;

export type Fitness = 'untested' | 'follows' | 'ignores';

/** What a charger has shown in service. It is stored. */
export interface TrackRecord {
  readonly chargerId: string;
  readonly fitness: Fitness;
  readonly sinceMs: number;
}

export interface Connector {
  readonly id: number;
  state: ConnectorState | null;
  reading: PowerReading | null;
  session: Session | null;
}

export interface Charger {
  readonly id: string;
  /** Null while it is offline. */
  protocol: string | null;
  model: ChargerModel | null;
  record: TrackRecord;
  readonly connectors: Map<number, Connector>;
}

export function fitnessOf({ record }: Charger, nowMs: number): Fitness {
  return record.fitness === 'ignores' && nowMs - record.sinceMs > RETRY_AFTER_MS ? 'untested' : record.fitness;
}
