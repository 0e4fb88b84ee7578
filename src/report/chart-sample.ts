import type { JudgedSample } from '../../chaincode/rules/verifier.js';

/** The band's edges include the tolerance. They and ΔP are null outside an activation. */
export type ChartSample = [
  tMs: number,
  setpointW: number,
  deltaW: number | null,
  lowerW: number | null,
  upperW: number | null,
  poolW: number | null,
];

export function chartSampleOf({
  tMs,
  setpointW,
  deltaW,
  lowerW,
  upperW,
  toleranceW,
  poolW,
}: JudgedSample): ChartSample {
  return [tMs, setpointW, deltaW, lowerW - toleranceW, upperW + toleranceW, poolW];
}
