import type { BidTerms, Direction } from '../rules/bid.js';
import type { IspEnergy, Verdict } from '../rules/energy.js';
import type { Prices } from '../rules/money.js';
import type { JudgedSample } from '../rules/verifier.js';
import type { Commitment } from './commitment.js';

/** The version of the world state and of the records in it. */
export const STATE_FORMAT = 1;

export const RECORD_KINDS = [
  'handshake',
  'available',
  'bid',
  'setpoint',
  'deltaP',
  'poolDeltaP',
  'setpointEnd',
  'verification',
  'energy',
  'settlement',
  'unavailable',
  'unshake',
] as const;
export type RecordKind = (typeof RECORD_KINDS)[number];

export const EVIDENCE_LEVELS = ['matched', 'single', 'disputed'] as const;
export type Evidence = (typeof EVIDENCE_LEVELS)[number];

export function weakestEvidence(...levels: Evidence[]): Evidence {
  return EVIDENCE_LEVELS.findLast((level) => levels.includes(level)) ?? 'matched';
}

/** The evidence of a fact that two parties log; undefined stands for a log that has not come. */
export function compareLogs<Value extends string | number>(one: Value | undefined, other: Value | undefined): Evidence {
  if (one === undefined || other === undefined) return 'single';
  return one === other ? 'matched' : 'disputed';
}

interface RecordOf<Kind extends RecordKind> {
  readonly kind: Kind;
  readonly bsp: string;
  /** Market time: of the event, or the start of the window or ISP. */
  readonly atMs: number;
  readonly evidence: Evidence;
  /** The submissions that logged it, as `party/id`. Empty where the contract derived the record. */
  readonly logs: readonly string[];
}

export interface SessionRecord<Kind extends RecordKind> extends RecordOf<Kind> {
  readonly pseudonym: string;
}

export interface AvailableRecord extends SessionRecord<'available'> {
  /** The number that stands for the session in rows of readings. */
  readonly asset: number;
  /** The power at the owner's permission; null when a session that already counts becomes available again. */
  readonly startW: number | null;
}

export interface UnavailableRecord extends SessionRecord<'unavailable'> {
  readonly reason: string;
}

export interface BidLog {
  /** Sent (BSP) or received (TSO). */
  readonly atMs: number;
  /** Null withdraws the bid. */
  readonly commitment: Commitment | null;
}

export interface BidRevision {
  readonly revision: number;
  readonly bsp?: BidLog;
  readonly tso?: BidLog;
}

export interface BidRecord extends RecordOf<'bid'> {
  readonly bidId: string;
  readonly revisions: readonly BidRevision[];
  readonly opened: (BidTerms & { readonly direction: Direction }) | null;
}

export interface SetpointRecord extends RecordOf<'setpoint' | 'setpointEnd'> {
  readonly tsoW?: number;
  readonly bspW?: number;
  /** The BSP's figure less the TSO's, in a dispute. */
  readonly differenceW?: number;
}

/** A window of per-asset readings. The rows themselves are under their own key. */
export interface DeltaPRecord extends RecordOf<'deltaP'> {
  readonly assets: number;
  readonly rowsDigest: string;
  /** The assets that joined or left, with the part of the window in which they count. */
  readonly partial: readonly (readonly [asset: number, fromMs: number, untilMs: number])[];
  readonly poolW: readonly (number | null)[];
  readonly joinedW: readonly number[];
}

export interface PoolDeltaPRecord extends RecordOf<'poolDeltaP'> {
  /** `toldW` is the pool's power as the TSO heard it live. */
  readonly samples: readonly (JudgedSample & { readonly toldW: number | null })[];
}

export interface VerificationRecord extends RecordOf<'verification'> {
  readonly rulebook: string;
  readonly samples: number;
  readonly inBand: number;
  readonly verdict: Verdict;
  /** Until then the figures are those of the samples so far. */
  readonly final: boolean;
  /** The TSO closed the ISP, and some of it was judged without the BSP's log. */
  readonly closedByTso: boolean;
}

export interface EnergyRecord extends RecordOf<'energy'>, IspEnergy {}

export interface SettlementRecord extends RecordOf<'settlement'>, Prices {
  readonly amountCents: number;
}

export interface RecordByKind {
  handshake: SessionRecord<'handshake'>;
  available: AvailableRecord;
  bid: BidRecord;
  setpoint: SetpointRecord;
  deltaP: DeltaPRecord;
  poolDeltaP: PoolDeltaPRecord;
  setpointEnd: SetpointRecord;
  verification: VerificationRecord;
  energy: EnergyRecord;
  settlement: SettlementRecord;
  unavailable: UnavailableRecord;
  unshake: SessionRecord<'unshake'>;
}

export type LedgerRecord = RecordByKind[RecordKind];
