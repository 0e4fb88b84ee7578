import { z } from 'zod';
import type { Summary } from '../../../chaincode/community/records.js';
import { BANK, DSO, SUPPLIER } from '../../../chaincode/community/rules/register.js';
import { MECHANISM_NAMES, termsSchema } from '../../../chaincode/community/rules/terms.js';
import type { Snapshot } from '../../../chaincode/community/view.js';
import { DAY_MS, sumOf } from '../../../chaincode/rules/units.js';
import { collect } from '../../audit/search.js';
import type { MarketReader } from '../market-ledger.js';

const MOST_ROUNDS = 96;
const figure = z.number();

const accountSchema = z.object({
  name: z.string(),
  kind: z.enum(['home', 'chargers', 'driver', 'other']),
  isRemoved: z.boolean(),
  balanceMicrocents: figure,
  escrowMicrocents: figure,
  savedMicrocents: figure,
  isUnread: z.boolean().describe('Its last settled round had no reading'),
});

export const boardSchema = z.object({
  name: z.string(),
  nowMs: figure,
  clockMs: figure.describe("The market's own time, which stands still without its clerk"),
  roundMs: figure,
  terms: termsSchema,
  rounds: z.array(
    z.looseObject({
      startMs: figure,
      clearedBy: z.enum(MECHANISM_NAMES),
      importCentsPerMWh: figure,
      exportCentsPerMWh: figure,
      tradedWh: figure,
      tradeMicrocents: figure,
      clearedWh: figure,
      overWh: figure,
      settled: z.looseObject({ meteredWh: figure, unread: figure, savedMicrocents: figure }).optional(),
    }),
  ),
  book: z
    .array(
      z.looseObject({
        member: z.string(),
        id: figure,
        side: z.enum(['buy', 'sell']),
        energyWh: figure,
        rounds: figure,
        limitCentsPerMWh: figure,
        tradedWh: figure,
        microcents: figure,
        gridWh: figure,
        overWh: figure,
      }),
    )
    .describe('The orders of the last cleared round, with their fills'),
  accounts: z.array(accountSchema),
  balanceMicrocents: figure.describe('The sum of all accounts'),
});
export type Board = z.output<typeof boardSchema>;
export type AccountLine = z.output<typeof accountSchema>;

export function accountLines({ accounts, members, drivers }: Snapshot): AccountLine[] {
  const entries = new Map([...members, ...drivers].map((entry) => [entry.name, entry]));
  const lines = accounts.map(({ meter, ...account }): AccountLine => {
    const entry = entries.get(account.name);
    const kind = entry === undefined ? 'other' : 'host' in entry ? 'driver' : entry.maxOrders > 1 ? 'chargers' : 'home';
    return { ...account, kind, isRemoved: entry?.isRemoved ?? false, isUnread: meter?.unreadPrices !== undefined };
  });
  const isOwn = ({ name }: AccountLine): boolean => [BANK, SUPPLIER, DSO].includes(name);
  return [...lines.filter((line) => !isOwn(line)), ...lines.filter(isOwn)];
}

/** All that the console shows of a market. */
export async function boardOf(ledger: MarketReader, nowMs: number): Promise<Board> {
  const snapshot = await ledger.snapshot();
  const { name, clockMs, terms, timetable } = snapshot.market;
  const fromMs = Math.max(0, clockMs - Math.min(DAY_MS, MOST_ROUNDS * timetable.roundMs));
  const rounds: Summary[] = await collect(ledger.rounds({ fromMs }));
  const startMs = rounds.at(-1)?.startMs;
  const { admission, clearing } = startMs === undefined ? {} : await ledger.query('getRound', { startMs });
  return {
    name,
    nowMs,
    clockMs,
    roundMs: timetable.roundMs,
    terms,
    rounds: rounds.map((round) => ({ ...round })),
    book: (admission?.auction.orders ?? []).flatMap((order, i) =>
      clearing?.fills[i] ? { ...order, ...clearing.fills[i] } : [],
    ),
    accounts: accountLines(snapshot),
    balanceMicrocents: sumOf(snapshot.accounts, (account) => account.balanceMicrocents),
  };
}
