import type { SettledBill, Summary } from '../../../chaincode/community/records.js';
import { type MechanismName, MICROCENTS_PER_CENT } from '../../../chaincode/community/rules/terms.js';
import { HOUR_MS, sumOf } from '../../../chaincode/rules/units.js';

export interface MemberOutcome {
  readonly name: string;
  /** With the supplier. */
  importWh: number;
  exportWh: number;
  /** With neighbours. */
  boughtWh: number;
  soldWh: number;
  costCents: number;
}

export interface RoundOutcome {
  readonly startMs: number;
  /** Through the transformer, as metered. */
  readonly loadW: number;
  readonly tradedW: number;
}

export interface Totals {
  readonly importWh: number;
  readonly exportWh: number;
  readonly tradedWh: number;
  readonly costCents: number;
  readonly peakW: number;
  readonly peakExportW: number;
  /** The sum of the load's steps from round to round, up or down. */
  readonly stepsW: number;
  readonly roundsOverLimit: number;
  /** For want of a sound proposal. */
  readonly roundsClearedByMatch: number;
  /** How many rounds each method's proposal won. */
  readonly adopted: Readonly<Record<string, number>>;
  readonly members: readonly MemberOutcome[];
  readonly rounds: readonly RoundOutcome[];
}

export interface Outcome extends Totals {
  readonly mechanism: MechanismName | 'none';
  /** The sum of all accounts. */
  readonly balanceCents: number;
  readonly driversShort: number;
}

/** Adds up what the contract has settled. */
export class Tally {
  private readonly members: MemberOutcome[];
  private readonly rounds: RoundOutcome[] = [];
  private readonly adopted: Record<string, number> = {};
  private roundsOverLimit = 0;
  private roundsClearedByMatch = 0;

  /** `names` are in order of enrolment, as a round's bills are. */
  constructor(
    names: readonly string[],
    private readonly roundMs: number,
  ) {
    this.members = names.map((name) => ({ name, importWh: 0, exportWh: 0, boughtWh: 0, soldWh: 0, costCents: 0 }));
  }

  add(summary: Summary, bills: readonly SettledBill[], method: string | undefined): void {
    for (const [i, { gridWh, tradedWh, gridMicrocents, tradeMicrocents }] of bills.entries()) {
      const member = this.members[i] as MemberOutcome;
      member[gridWh > 0 ? 'importWh' : 'exportWh'] += Math.abs(gridWh);
      member[tradedWh > 0 ? 'boughtWh' : 'soldWh'] += Math.abs(tradedWh);
      member.costCents += (gridMicrocents + tradeMicrocents) / MICROCENTS_PER_CENT;
    }
    const loadWh = summary.settled?.meteredWh ?? 0;
    const inW = (energyWh: number): number => Math.round((energyWh * HOUR_MS) / this.roundMs);
    this.rounds.push({ startMs: summary.startMs, loadW: inW(loadWh), tradedW: inW(summary.tradedWh) });
    // Registers count whole Wh, so each member's reading may be one off.
    const isOver = (flowWh: number, limitWh: number | null): boolean =>
      limitWh !== null && flowWh > limitWh + bills.length;
    if (isOver(loadWh, summary.importLimitWh) || isOver(-loadWh, summary.exportLimitWh)) this.roundsOverLimit += 1;
    if (summary.clearedBy !== summary.mechanism) this.roundsClearedByMatch += 1;
    if (method !== undefined) this.adopted[method] = (this.adopted[method] ?? 0) + 1;
  }

  totals(): Totals {
    const { members, rounds, adopted, roundsOverLimit, roundsClearedByMatch } = this;
    return {
      importWh: sumOf(members, (member) => member.importWh),
      exportWh: sumOf(members, (member) => member.exportWh),
      tradedWh: sumOf(members, (member) => member.boughtWh),
      costCents: Math.round(sumOf(members, (member) => member.costCents)),
      peakW: rounds.reduce((mostW, { loadW }) => Math.max(mostW, loadW), 0),
      peakExportW: rounds.reduce((mostW, { loadW }) => Math.max(mostW, -loadW), 0),
      stepsW: sumOf(rounds, ({ loadW }, i) => Math.abs(loadW - (rounds[i - 1]?.loadW ?? loadW))),
      roundsOverLimit,
      roundsClearedByMatch,
      adopted,
      members: members.map((member) => ({ ...member, costCents: Math.round(member.costCents) })),
      rounds,
    };
  }
}
