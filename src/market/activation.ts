import { type BidTerms, slowestRampWPerMin } from '../../chaincode/rules/bid.js';
import type { Rulebook } from '../../chaincode/rules/rulebook.js';
import {
  IDLE_VERIFIER,
  type JudgedSample,
  type PoolSample,
  takeSample,
  takeSetpoint,
  unmeasuredSample,
  type Verifier,
} from '../../chaincode/rules/verifier.js';

interface CoveredSetpoint {
  readonly tMs: number;
  readonly setpointW: number;
  readonly bid: BidTerms | null;
}

/**
 * A party's live view of the band and the baseline, by the contract's own rules. The latest sample stays open,
 * because a setpoint of the same moment may still be on its way, and decides which sample is P0.
 */
export interface Activation {
  readonly verifier: Verifier;
  readonly openSample: PoolSample | null;
  readonly setpoints: readonly CoveredSetpoint[];
}

export const NO_ACTIVATION: Activation = { verifier: IDLE_VERIFIER, openSample: null, setpoints: [] };

export function addSetpoint(activation: Activation, setpoint: CoveredSetpoint): Activation {
  return { ...activation, setpoints: [...activation.setpoints, setpoint] };
}

export function addSample(activation: Activation, sample: PoolSample, rulebook: Rulebook): Activation {
  return { ...closeOpenSample(activation, rulebook).activation, openSample: sample };
}

/** The latest sample as the contract will judge it; null outside an activation. */
export function judgeLatest(activation: Activation, rulebook: Rulebook): JudgedSample | null {
  return closeOpenSample(activation, rulebook).judged;
}

export function drawnBids(activation: Activation, rulebook: Rulebook): Verifier['drawn'] {
  return closeOpenSample(activation, rulebook).activation.verifier.drawn;
}

/** What the next sample will be held to, as far as is known now; null when it lies outside an activation. */
export function judgeNext(activation: Activation, rulebook: Rulebook): JudgedSample | null {
  if (activation.openSample === null) return null;
  const tMs = activation.openSample.tMs + rulebook.sampleMs;
  return judgeLatest(addSample(activation, unmeasuredSample(tMs), rulebook), rulebook);
}

function closeOpenSample(
  activation: Activation,
  rulebook: Rulebook,
): { activation: Activation; judged: JudgedSample | null } {
  const { openSample, setpoints } = activation;
  if (openSample === null) return { activation, judged: null };
  const before = setpoints
    .filter(({ tMs }) => tMs <= openSample.tMs)
    .reduce((verifier, { tMs, setpointW, bid }) => takeSetpoint(verifier, tMs, setpointW, bid), activation.verifier);
  const { verifier, judged } = takeSample(before, openSample, rulebook, slowestRampWPerMin(rulebook));
  const later = setpoints.filter(({ tMs }) => tMs > openSample.tMs);
  return { activation: { verifier, openSample: null, setpoints: later }, judged };
}
