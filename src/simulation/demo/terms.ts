import { BASIS_POINTS } from '../../../chaincode/rules/units.js';
import type { IspSummary } from '../../audit/isp-summary.js';

/** Fast enough to reach the full bid and leave it again within one ISP, and slow enough that pauses count as room. */
export const DEMO_RATE_BP_PER_MIN = 3_000;

export const DEMO_FAULTS = ['under-deliver'] as const;
export type DemoFault = (typeof DEMO_FAULTS)[number];

export const PASS_POWER_W = 1_000_000;
export const PASS_ENERGY_WH = 100_000;
const PASS_IN_BAND_BP = 9_900;

export interface DemoFigures {
  readonly isps: readonly IspSummary[];
  readonly peakUpW: number;
  readonly peakDownW: number;
  readonly driversShort: number;
  readonly shortUnderLateLimit: number;
  readonly carsBelowLowest: number;
}

/** Each reason for which the demo does not pass. */
export function shortcomingsOf(figures: DemoFigures): string[] {
  const { isps, peakUpW, peakDownW, driversShort, shortUnderLateLimit, carsBelowLowest } = figures;
  const cause =
    shortUnderLateLimit > 0
      ? ` (${shortUnderLateLimit} under a limit that the charger's owner set in mid-session)`
      : '';
  const total = (field: 'samples' | 'inBand' | 'requestedUpWh' | 'requestedDownWh'): number =>
    isps.reduce((sum, isp) => sum + isp[field], 0);
  const failed = isps.filter((isp) => isp.verdict === 'failed').length;
  const checks: [isMet: boolean, shortcoming: string][] = [
    [peakUpW >= PASS_POWER_W && total('requestedUpWh') >= PASS_ENERGY_WH, 'less than 1 MW or 100 kWh was asked upward'],
    [
      peakDownW >= PASS_POWER_W && total('requestedDownWh') >= PASS_ENERGY_WH,
      'less than 1 MW or 100 kWh was asked downward',
    ],
    [total('inBand') * BASIS_POINTS >= PASS_IN_BAND_BP * total('samples'), 'under 99 % of the samples were in band'],
    [failed === 0, `${failed} of ${isps.length} ISPs failed`],
    [driversShort === 0, `${driversShort} ${driversShort === 1 ? 'driver was' : 'drivers were'} short${cause}`],
    [!carsBelowLowest, `${carsBelowLowest} cars were discharged below their lowest charge`],
  ];
  return checks.filter(([isMet]) => !isMet).map(([, shortcoming]) => shortcoming);
}
