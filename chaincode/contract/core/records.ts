import type { DischargePay, Postings, Tariff } from '../../rules/accounts.js';
import type { BidTerms, Direction } from '../../rules/bid.js';
import type { AwardTerms, Cover } from '../../rules/capacity.js';
import type { IspEnergy, Verdict } from '../../rules/energy.js';
import type { CalledBids, Prices, PublishedPrices } from '../../rules/money.js';
import type { Payment, Volumes } from '../../rules/payment.js';
import type { Restriction } from '../../rules/restriction.js';
import type { JudgedSample } from '../../rules/verifier.js';
import type { Party } from './party.js';

/** Of the contract, and so of the world state. A record that version 1 wrote lacks the optional fields. */
export const CONTRACT_VERSION = 2;
/** Rises when a version takes new optional fields, which change nothing for those who leave them out. */
export const CONTRACT_REVISION = 3;

export const RECORD_KINDS = [
  'handshake',
  'available',
  'bid',
  'restriction',
  'setpoint',
  'deltaP',
  'poolDeltaP',
  'setpointEnd',
  'verification',
  'energy',
  'settlement',
  'unavailable',
  'unshake',
  'bill',
  'reward',
  'unjudged',
  'amendment',
  'award',
  'capacity',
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

/** Stands for the BSP in a record that binds them all. */
export const EVERY_BSP = '*';

export type ByEvidence = Readonly<Record<Evidence, number>>;

interface RecordOf<Kind extends RecordKind> {
  /** False where the TSO's side was logged by a recorder, and so is the BSP's own account of the wire. */
  readonly isTsoAttested?: false;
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
  /** The key of the session's record before this one. */
  readonly previous: string | null;
  /** When it takes effect on the pool, if windows after `atMs` were logged before it. */
  readonly effectiveMs?: number;
  /** `differenceMs` is the BSP's time less the witness's. */
  readonly witness?: { readonly name: string; readonly atMs: number; readonly differenceMs: number };
}

export interface HandshakeRecord extends SessionRecord<'handshake'> {
  /** The witness's pseudonym for the same plug-in. */
  readonly alias?: string;
  /** Another session that counts at the same time under the same witness's pseudonym. */
  readonly soldTwice?: { readonly bsp: string; readonly pseudonym: string };
}

export interface AvailableRecord extends SessionRecord<'available'> {
  /** The number that stands for the session in rows of readings. */
  readonly asset: number;
  /** The BSP's word on the power at the owner's permission, which counts for nothing; null when a session that already counts becomes available again. */
  readonly startW: number | null;
  readonly area?: string;
  /** The restriction that lay on its area at the time. */
  readonly restriction?: string;
}

export interface UnavailableRecord extends SessionRecord<'unavailable'> {
  readonly reason: string;
}

/** The contract's own: the assets that a restriction took out of the pool. */
export interface RestrictedRecord extends RecordOf<'unavailable'> {
  readonly reason: 'restricted';
  readonly restriction: string;
  readonly assets: readonly number[];
}

export interface RestrictionRecord extends RecordOf<'restriction'>, Restriction {
  readonly dso: string;
  readonly issuedMs: number;
  readonly reason: string;
  /** It ended then, before `untilMs`. */
  readonly liftedMs: number | null;
}

export interface BillRecord extends SessionRecord<'bill'>, Postings, Partial<DischargePay> {
  readonly asset: number;
  readonly energyWh: number;
  readonly connectedMs: number;
  /** The charger's own back office bills the driver, so every amount here is zero. */
  readonly isBilledElsewhere?: true;
}

/** The drivers' part of one ISP. The operator pays it, so the two add up to zero. */
export interface RewardRecord extends RecordOf<'reward'> {
  readonly reward: Tariff['reward'];
  readonly operatorCents: number;
  readonly shares: readonly (readonly [asset: number, contributionWh: number, driverCents: number])[];
}

/** What the ledger holds of a bid. The price has its own salt, so that opening the terms leaves it sealed. */
export interface Commitment {
  readonly terms: string;
  readonly price: string;
}

export interface BidLog {
  /** Sent (BSP) or received (TSO). */
  readonly atMs: number;
  /** Null withdraws the bid. */
  readonly commitment: Commitment | null;
  /** The bid, encrypted to the TSO's key. */
  readonly sealed?: string;
}

export interface BidRevision {
  readonly revision: number;
  readonly bsp?: BidLog;
  readonly tso?: BidLog;
}

export interface BidRecord extends RecordOf<'bid'> {
  readonly bidId: string;
  readonly revisions: readonly BidRevision[];
  readonly opened: (BidTerms & { readonly direction: Direction; readonly priceCentsPerMWh?: number }) | null;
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
  /** The assets that joined later than they plugged in, with their reading at their first sample. */
  readonly lateStarts: readonly LateStart[];
  /** How many assets a witness confirmed and contradicted. */
  readonly witnessed: { readonly matched: number; readonly disputed: number };
  /** The first hundred. */
  readonly disputes: readonly Dispute[];
  /** It was dated far ahead, and the BSP has since gone on from an earlier time. */
  readonly isRetracted?: true;
}

export type LateStart = readonly [asset: number, fromMs: number, startW: number];
export type Dispute = readonly [asset: number, chargerW: number, witnessW: number];

export interface LedgerSample extends JudgedSample {
  /** The pool's power as the TSO heard it live. */
  readonly toldW: number | null;
  /** The sample that each vehicle's ΔP is measured from: P0, which a forecast baseline has too for this purpose. */
  readonly originMs: number | null;
  /** What a restriction took off `deltaW`. */
  readonly excessW?: number;
  /** The rows add up to what the TSO was told, but are not those that it was given a commitment to. */
  readonly isUncommitted?: true;
  /** The TSO's log lacks this sample, or the activation's P0. */
  readonly tsoGap?: 'sample' | 'p0';
}

export interface PoolDeltaPRecord extends RecordOf<'poolDeltaP'> {
  readonly samples: readonly LedgerSample[];
  /** The size of every vehicle's ΔP, summed over the samples, by what witnesses say of it. */
  readonly stakesW: ByEvidence;
}

export interface VerificationRecord extends RecordOf<'verification'> {
  readonly rulebook: string;
  readonly samples: number;
  readonly inBand: number;
  readonly verdict: Verdict;
  /** Of the TSO's and the BSP's logs alone. */
  readonly logEvidence: Evidence;
  /** The size of every vehicle's ΔP, summed over the ISP's samples, by what witnesses say of it. */
  readonly stakesW: ByEvidence;
  readonly sharesBp: ByEvidence;
  /** Until then the figures are those of the samples so far. */
  readonly complete: boolean;
  /** Complete, and not waiting for witnesses that could still make it pass. */
  readonly final: boolean;
  /** The TSO closed the ISP, and some of it was judged without the BSP's log. */
  readonly closedByTso: boolean;
  /** No log or statement can change it any more. */
  readonly closed?: boolean;
  /** The windows of the ISP that the TSO did not log. */
  readonly tsoGapWindows?: number;
  /** The oldest version that judged any of it; 1 if absent. */
  readonly contractVersion?: number;
}

export interface EnergyRecord extends RecordOf<'energy'>, IspEnergy, Partial<Volumes> {
  /** In a channel, whose bids are paid at least their own price. */
  readonly called?: CalledBids;
}

export interface Terms extends Prices, Partial<Payment> {
  readonly amountCents: number;
}

export interface SettlementRecord extends RecordOf<'settlement'>, Terms {
  readonly closed?: boolean;
  /** What it said before each change since the close, oldest first, with the submission that made the change. */
  readonly superseded?: readonly (Terms & { readonly by: string })[];
}

/** A closed ISP that had an accepted bid, and has no verdict. */
export interface UnjudgedRecord extends RecordOf<'unjudged'> {
  readonly reason: 'not-activated' | 'withdrawn' | 'tso-gap';
  readonly tsoGapWindows: number;
}

/** A block for which the BSP is paid to stand ready, as each party logged it. */
export interface AwardRecord extends RecordOf<'award'> {
  readonly offerId: string;
  readonly byTso?: AwardTerms;
  readonly byBsp?: AwardTerms;
}

/** What one ISP of the awarded blocks earns, and the drivers' part of that. */
export interface CapacityRecord extends RecordOf<'capacity'>, Readonly<Record<Direction, Cover>> {
  /** Those that were opened to show the cover. */
  readonly bids: readonly { readonly bidId: string; readonly direction: Direction; readonly sizeW: number }[];
  /** The fees, if the ISP failed. */
  readonly forfeitedCents: number;
  readonly amountCents: number;
  readonly operatorCents: number;
  readonly shares: readonly (readonly [asset: number, driverCents: number])[];
}

export type Change =
  | { readonly type: 'prices'; readonly before: PublishedPrices; readonly after: PublishedPrices }
  | { readonly type: 'resolution'; readonly releasedBp: number }
  | { readonly type: 'party'; readonly before: Party; readonly after: Party }
  | { readonly type: 'rulebook-retracted'; readonly name: string }
  | { readonly type: 'windows-retracted'; readonly windows: number };

/** The TSO puts something right. */
export interface AmendmentRecord extends RecordOf<'amendment'> {
  readonly change: Change;
  readonly reason: string;
}

export interface RecordByKind {
  handshake: HandshakeRecord;
  available: AvailableRecord;
  bid: BidRecord;
  restriction: RestrictionRecord;
  setpoint: SetpointRecord;
  deltaP: DeltaPRecord;
  poolDeltaP: PoolDeltaPRecord;
  setpointEnd: SetpointRecord;
  verification: VerificationRecord;
  energy: EnergyRecord;
  settlement: SettlementRecord;
  unavailable: UnavailableRecord | RestrictedRecord;
  unshake: SessionRecord<'unshake'>;
  bill: BillRecord;
  reward: RewardRecord;
  unjudged: UnjudgedRecord;
  amendment: AmendmentRecord;
  award: AwardRecord;
  capacity: CapacityRecord;
}

export type LedgerRecord = RecordByKind[RecordKind];
export type RecordOfSession = Extract<LedgerRecord, { readonly pseudonym: string }>;
