import { slowestRampWPerMin } from '../../rules/bid.js';
import { type Rulebook, sampleTimesMs } from '../../rules/rulebook.js';
import {
  type JudgedSample,
  takeSample,
  takeSetpoint,
  unmeasuredSample,
  type Verifier,
  withDelta,
} from '../../rules/verifier.js';
import { type DispatchWindow, termsCovering } from '../2-logging/dispatch-log.js';
import { type DeltaPRecord, type Evidence, type LedgerSample, weakestEvidence } from '../core/records.js';
import { addJoiners, beginActivation } from './activation.js';
import type { Activation, Cursor, Told } from './cursor.js';
import { checkRows, type RowsCheck } from './rows-check.js';
import type { Scope } from './scope.js';

type Carried = Pick<Cursor, 'verifier' | 'lastTold' | 'activation'>;

/** The band and P0's time addJoiners from the TSO's log alone. The rows can only bear that log out, or fail to. */
export async function judgeWindow(
  scope: Scope,
  carried: Carried,
  window: DispatchWindow,
  readings: DeltaPRecord | undefined,
): Promise<Carried & { samples: LedgerSample[]; evidence: Evidence }> {
  const { rulebook } = scope;
  const { bands, verifier } = bandsOf(rulebook, carried.verifier, window);
  let { lastTold, activation } = carried;
  const samples: LedgerSample[] = [];
  let evidence: Evidence = 'matched';
  for (const [i, tMs] of sampleTimesMs(rulebook, window.startMs).entries()) {
    const { isGap, commitments, joinedW } = window;
    const toldW = (isGap ? readings?.poolW[i] : window.toldW[i]) ?? null;
    const told: Told = {
      tMs,
      toldW,
      commitment: commitments?.[i],
      joinedW: joinedW?.[i],
      hasRows: readings !== undefined,
      isGap,
    };
    const band = bands[i];
    if (band) {
      const check = await checkRows(scope, told);
      activation = await addJoiners(
        scope,
        activation ?? (await beginActivation(scope, lastTold, tMs)),
        told,
        check,
        band,
      );
      samples.push(sampleOf(rulebook, band, told, check, activation, window.referencesW[i] ?? null));
      evidence = weakestEvidence(evidence, check.evidence, activation.flaw ? 'disputed' : 'matched');
    } else activation = null;
    if (toldW !== null) lastTold = told;
  }
  return { verifier, lastTold, activation, samples, evidence };
}

/** Null for a sample outside an activation. */
function bandsOf(
  rulebook: Rulebook,
  from: Verifier,
  window: DispatchWindow,
): { bands: (JudgedSample | null)[]; verifier: Verifier } {
  const pending = [...window.setpoints];
  let verifier = from;
  const takeSetpointsUpTo = (tMs: number): void => {
    for (let next = pending[0]; next !== undefined && next[0] <= tMs; pending.shift(), next = pending[0]) {
      verifier = takeSetpoint(verifier, next[0], next[1], termsCovering(window, next));
    }
  };
  const bands = sampleTimesMs(rulebook, window.startMs).map((tMs) => {
    takeSetpointsUpTo(tMs);
    const step = takeSample(verifier, unmeasuredSample(tMs), rulebook, slowestRampWPerMin(rulebook));
    verifier = step.verifier;
    return step.judged;
  });
  takeSetpointsUpTo(Number.POSITIVE_INFINITY);
  return { bands, verifier };
}

function sampleOf(
  { baseline }: Rulebook,
  band: JudgedSample,
  { toldW, isGap }: Told,
  { rowsW: poolW, isBorneOut, isUncommitted }: RowsCheck,
  { origin, flaw }: Activation,
  referenceW: number | null,
): LedgerSample {
  const [isFrozen, originMs] = [baseline === 'frozen', origin?.tMs ?? null];
  const baselineW = isFrozen ? (origin?.powerW ?? null) : referenceW;
  const sample: LedgerSample = {
    ...band,
    poolW,
    baselineW,
    p0Ms: isFrozen ? originMs : null,
    toldW: isGap ? null : toldW,
    originMs,
    ...(isUncommitted && { isUncommitted }),
    tsoGap: isGap ? 'sample' : flaw === 'tso-gap' ? 'p0' : undefined,
  };
  return isBorneOut && poolW !== null && baselineW !== null && origin ? withDelta(sample, poolW - baselineW) : sample;
}
