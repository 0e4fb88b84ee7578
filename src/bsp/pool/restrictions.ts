import { excessW, overlaps, type Restriction } from '../../../chaincode/rules/restriction.js';
import { askedSign, type JudgedSample } from '../../../chaincode/rules/verifier.js';
import type { Pool } from './pool.js';
import type { Expected, Session } from './session.js';

/** Vehicles are back on their plan before a restriction starts. */
const LEAD_MS = 30_000;

/** The DSOs' restrictions, as they bear on the pool. */
export class Restrictions {
  all: readonly Restriction[] = [];
  private inForce = '';

  constructor(private readonly pool: Pool) {}

  areasDuring(fromMs: number, untilMs: number): Set<string | null> {
    return new Set(this.all.filter((restriction) => overlaps(restriction, fromMs, untilMs)).map(({ area }) => area));
  }

  /** Whether there is news from the ledger. */
  update(all: readonly Restriction[], nowMs: number): boolean {
    const isNews = all !== this.all && JSON.stringify(all) !== JSON.stringify(this.all);
    this.all = all;
    const restrictedAreas = this.areasDuring(nowMs, nowMs + LEAD_MS);
    const inForce = [...restrictedAreas].sort().join();
    if (inForce !== this.inForce) this.pool.changeStandards({ restrictedAreas });
    this.inForce = inForce;
    return isNews;
  }

  /** The ΔP that the contract will not count at that sample, so that others must give it. Cars come, go and fill up there too. */
  uncountedW(members: readonly Expected[], sample: JudgedSample, originW: (session: Session) => number): number {
    if (this.inForce === '') return 0;
    const deltasW = new Map<string | null, number>();
    for (const member of members) {
      if (member.isRestricted)
        deltasW.set(member.areaId, (deltasW.get(member.areaId) ?? 0) - member.expectedW - originW(member.session));
    }
    const sign = askedSign(sample);
    return sign * excessW(this.all, sample.tMs, sign, (area) => deltasW.get(area) ?? 0);
  }
}
