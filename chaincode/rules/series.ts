import { type BidTerms, rampWPerMin } from './bid.js';
import { bookSample, type ChannelAccount } from './channel-account.js';
import { addToTally, EMPTY_TALLY, energyOf, type IspEnergy, type Tally, type Verdict, verdictOf } from './energy.js';
import {
  amountCentsOf,
  applicablePrices,
  bestPrices,
  fillPrices,
  NO_PRICES,
  type PublishedPrices,
  penaltyCentsOf,
} from './money.js';
import type { VerificationRules } from './rulebook.js';
import { IDLE_VERIFIER, type JudgedSample, takeSample, takeSetpoint } from './verifier.js';

export type Setpoint = readonly [tMs: number, setpointW: number];

/** A pool's whole record under one bid, which stands for both directions in every ISP. All lists are in order. */
export interface Series {
  readonly rules: VerificationRules;
  readonly bid: BidTerms;
  readonly setpoints: readonly Setpoint[];
  readonly samples: Iterable<readonly [tMs: number, poolW: number | null, referenceW?: number | null]>;
  readonly prices: readonly (PublishedPrices & { readonly isp: number })[];
  /** They count only in a channel. */
  readonly bidPrices?: { readonly upCentsPerMWh: number; readonly downCentsPerMWh: number };
}

export interface IspResult extends IspEnergy {
  readonly isp: number;
  readonly samples: number;
  readonly inBand: number;
  readonly verdict: Verdict;
  /** Null while the ISP is unsettled. */
  readonly amountCents: number | null;
  /** Only in a channel. It is taken off `amountCents` already. */
  readonly penaltyCents?: number;
}

/** Judges and settles a series in one go, with the steps that the contract takes window by window. */
export function verifySeries(series: Series): { samples: JudgedSample[]; isps: IspResult[] } {
  const { rules, bid, setpoints } = series;
  const samples: JudgedSample[] = [];
  const tallies = new Map<number, Tally>();
  let verifier = IDLE_VERIFIER;
  let account: ChannelAccount | undefined;
  let taken = 0;
  for (const [tMs, poolW, referenceW = null] of series.samples) {
    for (let next = setpoints[taken]; next !== undefined && next[0] <= tMs; next = setpoints[++taken]) {
      verifier = takeSetpoint(verifier, next[0], next[1], bid);
    }
    const step = takeSample(verifier, { tMs, poolW, referenceW, joinedW: 0, mayBeP0: true }, rules, rampWPerMin(bid));
    verifier = step.verifier;
    if (step.judged === null) continue;
    const booked = bookSample(account, step.judged, rules);
    account = booked.account;
    samples.push(booked.sample);
    const isp = Math.floor(tMs / rules.ispMs);
    tallies.set(isp, addToTally(tallies.get(isp) ?? EMPTY_TALLY, booked.sample));
  }
  return { samples, isps: settle(series, tallies) };
}

function settle({ rules, prices, bid, bidPrices }: Series, tallies: ReadonlyMap<number, Tally>): IspResult[] {
  const called =
    rules.channel &&
    bidPrices &&
    ({ up: [[bid.sizeW, bidPrices.upCentsPerMWh]], down: [[bid.sizeW, bidPrices.downCentsPerMWh]] } as const);
  let lastKnown = NO_PRICES;
  let seen = 0;
  return [...tallies].map(([isp, tally]) => {
    let published: PublishedPrices = NO_PRICES;
    for (let next = prices[seen]; next !== undefined && next.isp <= isp; next = prices[++seen]) {
      if (next.isp === isp) published = next;
      lastKnown = fillPrices(next, lastKnown);
    }
    const energy = energyOf(tally, rules);
    const paid = bestPrices(applicablePrices(rules, published, lastKnown), called);
    const [earnedCents, penaltyCents] = [
      amountCentsOf(energy, paid),
      penaltyCentsOf(energy, { ...published, ...paid }, rules),
    ];
    const money =
      earnedCents === null || penaltyCents === null
        ? { amountCents: null }
        : { amountCents: earnedCents - penaltyCents, ...(rules.channel && { penaltyCents }) };
    const { samples, inBand } = tally;
    return { isp, samples, inBand, verdict: verdictOf(tally, rules), ...energy, ...money };
  });
}
