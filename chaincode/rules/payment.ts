import {
  addPower,
  addToTally,
  type ByDirection,
  EMPTY_TALLY,
  energyOf,
  type IspEnergy,
  type Tally,
  type Verdict,
  withinBandW,
} from './energy.js';
import { type PublishedPrices, penaltyCentsOf } from './money.js';
import type { Rulebook } from './rulebook.js';
import { BASIS_POINTS, HOUR_MS, scaleDown, scaleRounded, WH_PER_MWH } from './units.js';
import type { JudgedSample } from './verifier.js';

interface Energy {
  readonly upWh: number;
  readonly downWh: number;
}

/** What decides an ISP's money, besides its settled energy. */
export interface Volumes {
  /** The most that the missing samples could have added to it. */
  readonly missing: Energy;
  /** The part of it that a witness contradicts. */
  readonly disputed: Energy;
  /** The part of it that rests on the BSP's word, because the TSO's log has a gap. */
  readonly unheard: Energy;
}

export interface Payment {
  readonly amountCents: number;
  /** Waits for the TSO's resolution. */
  readonly heldCents: number;
  /** Lost to a failed verdict, or to a resolution. */
  readonly forfeitedCents: number;
  /** Only in a channel. It is taken off `amountCents` already. */
  readonly penaltyCents?: number;
}

/** A tally, with the sums of power behind the volumes that witnesses do not change. */
export interface Sums extends Tally {
  readonly settled: ByDirection;
  readonly missing: ByDirection;
  readonly unheard: ByDirection;
}

export const NO_SUMS: Sums = { ...EMPTY_TALLY, settled: [0, 0], missing: [0, 0], unheard: [0, 0] };

type Sample = JudgedSample & { readonly tsoGap?: 'sample' | 'p0' };

/** Where disputed energy is held, a missing sample cannot be paid by its setpoint: dropping it would end the dispute. */
function isPaidBySetpoint({ state }: Sample, { settledVolume, disputedPay }: Rulebook): boolean {
  return settledVolume === 'setpoint' && (state !== 'missing' || disputedPay !== 'held');
}

export function settledW(sample: Sample, rulebook: Rulebook): number {
  return isPaidBySetpoint(sample, rulebook) ? sample.setpointW : withinBandW(sample);
}

export function addToSums(sums: Sums, sample: Sample, rulebook: Rulebook): Sums {
  const { setpointW, lowerW, upperW, state, tsoGap } = sample;
  const reachW = rulebook.settledVolume === 'setpoint' ? [setpointW] : [Math.min(lowerW, 0), Math.max(upperW, 0)];
  const isMissing = state === 'missing' && !isPaidBySetpoint(sample, rulebook);
  return {
    ...addToTally(sums, sample),
    // The setpoint may have changed in the gap, so the band there is only a guess.
    ...(tsoGap === 'sample' && { samples: sums.samples, inBand: sums.inBand }),
    settled: addPower(sums.settled, settledW(sample, rulebook)),
    missing: isMissing ? reachW.reduce(addPower, sums.missing) : sums.missing,
    unheard: tsoGap ? addPower(sums.unheard, settledW(sample, rulebook)) : sums.unheard,
  };
}

/** Each volume is a difference of two rounded sums, so that no rounding rewards a sample that is dropped or disputed. */
export function volumesOf(sums: Sums, disputedW: ByDirection, rulebook: Rulebook): IspEnergy & Volumes {
  const toWh = (sumW: number): number => scaleDown(sumW, rulebook.sampleMs, HOUR_MS);
  const [up, down] = ([0, 1] as const).map((i) => {
    const [allW, heardW] = [sums.settled[i], sums.settled[i] - sums.unheard[i]];
    return {
      settled: toWh(allW),
      missing: toWh(allW + sums.missing[i]) - toWh(allW),
      unheard: toWh(allW) - toWh(heardW),
      disputed: toWh(heardW) - toWh(heardW - disputedW[i]),
    };
  }) as [Record<keyof Volumes | 'settled', number>, Record<keyof Volumes | 'settled', number>];
  const both = (volume: keyof Volumes): Energy => ({ upWh: up[volume], downWh: down[volume] });
  return {
    ...energyOf(sums, rulebook),
    settledUpWh: up.settled,
    settledDownWh: down.settled,
    missing: both('missing'),
    disputed: both('disputed'),
    unheard: both('unheard'),
  };
}

export interface Ruling {
  readonly verdict: Verdict;
  /** The share of what is in question that the TSO has resolved to pay; null before it has. */
  readonly releasedBp: number | null;
  /** All of it is in question, since the rules that judged it were faulty. */
  readonly isSuspect: boolean;
}

/**
 * Null while a direction that has energy lacks a price. What the BSP owes is due in full, with the missing samples as
 * if delivered; only what it earns can be held or lost. So neither silence nor failure ever pays.
 */
export function paymentOf(
  energy: IspEnergy & Partial<Volumes>,
  prices: PublishedPrices,
  { verdict, releasedBp, isSuspect }: Ruling,
  rulebook: Rulebook,
): Payment | null {
  const { failedPay, disputedPay, channel } = rulebook;
  const penaltyCents = penaltyCentsOf(energy, prices, rulebook);
  if (penaltyCents === null) return null;
  const penalty = channel && { penaltyCents };
  const isForfeit = verdict === 'failed' && failedPay === 'nothing';
  const isResolved = releasedBp !== null;
  let [amountCents, questionedCents] = [0 - penaltyCents, 0];
  for (const [field, settledWh, price, sign] of [
    ['upWh', energy.settledUpWh, prices.upCentsPerMWh, 1],
    ['downWh', energy.settledDownWh, prices.downCentsPerMWh, -1],
  ] as const) {
    const mostWh = settledWh + (energy.missing?.[field] ?? 0);
    if (mostWh === 0) continue;
    if (price === null) return null;
    const centsFor = (energyWh: number): number => scaleRounded(energyWh, sign * price, WH_PER_MWH);
    if (sign * price < 0) {
      amountCents += centsFor(mostWh);
      continue;
    }
    const disputedWh = disputedPay === 'held' || isResolved ? (energy.disputed?.[field] ?? 0) : 0;
    const sureWh = isForfeit || (isSuspect && isResolved) ? 0 : settledWh - disputedWh - (energy.unheard?.[field] ?? 0);
    amountCents += centsFor(sureWh);
    questionedCents += centsFor(settledWh) - centsFor(sureWh);
  }
  if (!isResolved && !isForfeit) return { amountCents, heldCents: questionedCents, forfeitedCents: 0, ...penalty };
  const releasedCents = scaleDown(questionedCents, releasedBp ?? 0, BASIS_POINTS);
  return {
    amountCents: amountCents + releasedCents,
    heldCents: 0,
    forfeitedCents: questionedCents - releasedCents,
    ...penalty,
  };
}
