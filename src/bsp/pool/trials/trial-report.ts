/** The operator's test measures all anew. The gateway's own goes by what the session has shown, and asks only what is open. */
export type Sponsor = 'operator' | 'gateway';

export const TRIAL_PHASES = [
  'watching',
  'limited',
  'expiring',
  'released',
  'pausing',
  'resuming',
  'discharging',
  'turning',
  'done',
] as const;
export type TrialPhase = (typeof TRIAL_PHASES)[number];

export interface TrialReport {
  readonly phase: TrialPhase;
  /** Null while it runs, and when it could not tell. */
  readonly fit: boolean | null;
  /** Why it is unfit, or why the test could not tell. */
  readonly reason: string | null;
  readonly fullW: number | null;
  readonly meterIntervalMs: number | null;
  readonly limitW: number | null;
  /** The draw under the limit. */
  readonly limitedW: number | null;
  readonly reactionMs: number | null;
  readonly limitsExpire: boolean | null;
  /** Null where no pause was allowed. */
  readonly resumesAfterPause: boolean | null;
  readonly meterErrorPct: number | null;
  /** Null where no discharge was allowed, or the car made none. */
  readonly discharges: boolean | null;
  readonly dischargedW: number | null;
}

export const BLANK_REPORT: TrialReport = {
  phase: 'watching',
  fit: null,
  reason: null,
  fullW: null,
  meterIntervalMs: null,
  limitW: null,
  limitedW: null,
  reactionMs: null,
  limitsExpire: null,
  resumesAfterPause: null,
  meterErrorPct: null,
  discharges: null,
  dischargedW: null,
};
