import type {
  ChargerModel,
  ConnectorState,
  LimitFault,
  Metered,
  PowerReading,
  Traits,
  UpstreamStatus,
} from '../edge.js';
import type { Repeats } from './readings/repeats.js';
import type { Session } from './session.js';
import type { TrackRecord } from './trials/track-record.js';
import type { Sponsor, TrialReport } from './trials/trial-report.js';

const MAX_PROBLEMS = 10;

const USUAL_TRAITS: Traits = { isDc: false, floorLevel: null, levels: null, mayPause: true, discharge: null };

export interface Connector extends Repeats {
  readonly id: number;
  readonly charger: Charger;
  state: ConnectorState | null;
  reading: PowerReading | null;
  session: Session | null;
}

export interface Problem {
  readonly problem: string;
  readonly count: number;
  readonly lastMs: number;
}

export interface RunningTrial {
  readonly session: Session;
  readonly sponsor: Sponsor;
  readonly report: TrialReport;
  note(metered: Metered): void;
}

export interface Charger {
  readonly id: string;
  /** Null while it is offline. */
  protocol: string | null;
  /** A charger may be connected and still answer no command. */
  answersCommands: boolean;
  model: ChargerModel | null;
  traits: Traits;
  /** It may be paused only once its model has passed the operator's test, and that has not happened. */
  lacksPauseProof: boolean;
  /** Null where the gateway answers it itself, and until it has dialled. */
  upstream: (UpstreamStatus & { readonly sinceMs: number }) | null;
  /** What its owner allows. */
  exportLimitW: number;
  readonly record: TrackRecord;
  /** Latest first. */
  problems: Problem[];
  trial: RunningTrial | null;
  /** Limits that it refused in a row, in every form. */
  refusals: number;
  /** What the edge has yet to hear of, so that it tries another form of limit; and whether it has found one. */
  fault: LimitFault | null;
  hasUntriedForm: boolean;
  readonly connectors: Map<number, Connector>;
}

export function newCharger(id: string, record: TrackRecord): Charger {
  return {
    id,
    protocol: null,
    answersCommands: true,
    model: null,
    traits: USUAL_TRAITS,
    lacksPauseProof: false,
    upstream: null,
    exportLimitW: 0,
    record,
    problems: [],
    trial: null,
    refusals: 0,
    fault: null,
    hasUntriedForm: false,
    connectors: new Map(),
  };
}

let connectorsMade = 0;

export function connectorOf(charger: Charger, connectorId: number): Connector {
  const { connectors } = charger;
  const known = connectors.get(connectorId);
  if (known) return known;
  const connector: Connector = {
    id: connectorId,
    charger,
    state: null,
    reading: null,
    session: null,
    number: connectorsMade++,
    repeatedW: -1,
    repeatedSource: 'meter',
    repeatedSocPct: undefined,
    aside: null,
  };
  connectors.set(connectorId, connector);
  return connector;
}

/** Going by its make, and not by its own track record. */
export function isPausable({ traits, lacksPauseProof }: Charger): boolean {
  return traits.mayPause && !lacksPauseProof;
}

/** Its limits do not work in their present form. */
export function condemn(charger: Charger, fault: LimitFault, nowMs: number): void {
  Object.assign(charger.record, { followsLimits: false, judgedMs: nowMs });
  charger.fault = fault;
}

export function sessionsAt({ connectors }: Charger): Session[] {
  return [...connectors.values()].flatMap(({ session }) => session ?? []);
}

/** Whether the problem is worth a line in the log: it is new, and the charger has not had its share of lines. */
export function noteProblem(charger: Charger, problem: string, nowMs: number): boolean {
  const count = (charger.problems.find((known) => known.problem === problem)?.count ?? 0) + 1;
  const others = charger.problems.filter((known) => known.problem !== problem);
  charger.problems = [{ problem, count, lastMs: nowMs }, ...others.slice(0, MAX_PROBLEMS - 1)];
  return count === 1 && others.length < MAX_PROBLEMS;
}
