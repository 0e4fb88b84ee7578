import type { Database } from '../../runtime/database.js';
import type { RegisteredCharger } from '../access/charger-registry.js';
import type { Stranger } from '../access/strangers.js';
import type { ChargerModel, ConnectorRef, EdgeAnswer, EdgeEvent, EdgeRequest, Limit } from '../edge.js';
import { type Findings, findingsIn } from '../ocpp/findings.js';
import { newerOf, type RelayRecord, relayRecordsIn } from '../ocpp/relay/record.js';
import { modelsIn } from '../ocpp/station.js';
import { type Transaction, Transactions } from '../ocpp/transactions.js';

export const BEAT_MS = 1_000;
/** Whoever has been silent for this long is taken to be gone. */
export const LEASE_MS = 4_000;

/** What a charger takes along from one edge to the next. */
export interface History {
  readonly chargerId: string;
  readonly model: ChargerModel | null;
  readonly findings?: Findings;
  readonly relay?: RelayRecord;
  readonly transactions: readonly Transaction[];
}

export function historyIn(database: Database, chargerId: string): History {
  return {
    chargerId,
    model: modelsIn(database).get(chargerId) ?? null,
    findings: findingsIn(database).get(chargerId),
    relay: relayRecordsIn(database).get(chargerId),
    transactions: new Transactions(database, chargerId).shared(),
  };
}

export function storeHistory(database: Database, { chargerId, model, findings, relay, transactions }: History): void {
  if (model) modelsIn(database).put(chargerId, model);
  if (findings) findingsIn(database).put(chargerId, findings);
  // An edge may have followed a change of password that its controller has yet to hear of.
  if (relay) relayRecordsIn(database).put(chargerId, newerOf(relayRecordsIn(database).get(chargerId), relay));
  new Transactions(database, chargerId).merge(transactions);
}

export type ToController =
  | EdgeEvent
  /** Sent every beat. `leader` is the controller that the edge obeys. */
  | { readonly type: 'beat'; readonly leader: string | null }
  /** The charger is at this edge, and has been since then. */
  | { readonly type: 'here'; readonly chargerId: string; readonly protocol: string; readonly sinceMs: number }
  | ({ readonly type: 'history' } & History)
  | { readonly type: 'lookup'; readonly chargerId: string }
  | { readonly type: 'strangers'; readonly strangers: readonly Stranger[] }
  | ({ readonly type: 'answer'; readonly id: number } & EdgeAnswer);

export type ToEdge =
  | ({ readonly type: 'limit'; readonly limit: Limit } & ConnectorRef)
  | ({ readonly type: 'release'; readonly full: Limit | null } & ConnectorRef)
  | ({ readonly type: 'dossier'; readonly registered: RegisteredCharger | null } & History)
  | { readonly type: 'ask'; readonly id: number; readonly request: EdgeRequest }
  /** The charger has dialled another edge. */
  | { readonly type: 'drop'; readonly chargerId: string }
  /** Say everything again. `lastSerial` keeps an edge that has lost its disk from using a number twice. */
  | { readonly type: 'retell'; readonly lastSerial: number };

/** To every edge, and to any other controller. */
export interface Beat {
  /** Null while it only listens for another. */
  readonly leadsSinceMs: number | null;
  readonly isIdle: boolean;
  readonly registryRevision: number;
}

export const topics = {
  beat: (bsp: string): string => `afrr-edge/v1/${bsp}/beat`,
  toEdge: (bsp: string, edge: number): string => `afrr-edge/v1/${bsp}/to/${edge}`,
  fromEdge: (bsp: string, edge: number | '+'): string => `afrr-edge/v1/${bsp}/from/${edge}`,
};

export interface Claim {
  readonly sender: string;
  readonly leadsSinceMs: number;
}

/** Of two controllers, the one that has led longer stays. */
export function outranks(one: Claim, other: Claim): boolean {
  return one.leadsSinceMs === other.leadsSinceMs ? one.sender < other.sender : one.leadsSinceMs < other.leadsSinceMs;
}
