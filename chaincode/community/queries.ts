import { z } from 'zod';
import { nameSchema } from '../contract/core/name.js';
import type { Workspace } from '../contract/core/workspace.js';
import { MAX_TIME_MS, timeSchema } from '../rules/units.js';
import { Books } from './books.js';
import {
  type AmendmentRecord,
  keys,
  type Market,
  ROUND_PARTS,
  type RoundParts,
  type SettledBill,
  type Summary,
} from './records.js';
import { snapshotOf, viewOf } from './view.js';

const PAGE_SIZE = 500;
/** Each of them costs the reading of a whole round's bills. */
const BILLS_PAGE_SIZE = 100;
/** It sorts after every character of a name. */
const PAST_ALL_NAMES = '~';

export interface Query<Schema extends z.ZodType, Result> {
  readonly args: Schema;
  run(store: Workspace, args: z.output<Schema>): Promise<Result>;
}

const query = <Schema extends z.ZodType, Result>(
  args: Schema,
  run: Query<Schema, Result>['run'],
): Query<Schema, Result> => ({ args, run });

const ofCommunity = z.strictObject({ community: nameSchema });
const ofPeriod = ofCommunity.extend({ fromMs: timeSchema.default(0), untilMs: timeSchema.default(MAX_TIME_MS) });

export type Round = Partial<RoundParts> & { readonly summary?: Summary };

async function summaries(store: Workspace, period: z.output<typeof ofPeriod>, limit: number): Promise<Summary[]> {
  const { community, fromMs, untilMs } = period;
  await Books.open(store, community);
  if (fromMs >= untilMs) return [];
  const found = await store.range<Summary>(keys.summary(community, fromMs), keys.summary(community, untilMs), limit);
  return found.map(([, summary]) => summary);
}

/** Whoever can read the ledger's blocks can work all this out, so a query asks for no role. */
export const queries = {
  listCommunities: query(z.strictObject({}), async (store) =>
    (await store.range<Market>(keys.markets, keys.market(PAST_ALL_NAMES), PAGE_SIZE)).map(([, { name }]) => name),
  ),

  getSnapshot: query(ofCommunity, async (store, { community }) => snapshotOf(await Books.open(store, community))),

  getView: query(ofCommunity.extend({ member: nameSchema }), async (store, { community, member }) =>
    viewOf(await snapshotOf(await Books.open(store, community)), member),
  ),

  /** The first page of the period; the next begins after its last round. */
  listRounds: query(ofPeriod, (store, period) => summaries(store, period, PAGE_SIZE)),

  getRound: query(
    ofCommunity.extend({ startMs: timeSchema }),
    async (store, { community, startMs }): Promise<Round> => {
      await Books.open(store, community);
      const round: Record<string, unknown> = { summary: await store.get(keys.summary(community, startMs)) };
      for (const part of ROUND_PARTS) round[part] = await store.get(keys.round(community, startMs, part));
      return round;
    },
  ),

  /** As `listRounds`, with one member's bill in each round, or null. */
  listBills: query(ofPeriod.extend({ member: nameSchema }), async (store, { member, ...period }) => {
    const found: { startMs: number; bill: SettledBill | null }[] = [];
    for (const { startMs } of await summaries(store, period, BILLS_PAGE_SIZE)) {
      const bills = await store.get<RoundParts['bills']>(keys.round(period.community, startMs, 'bills'));
      found.push({ startMs, bill: bills?.find((bill) => bill.member === member) ?? null });
    }
    return found;
  }),

  /** A page in order of reference. */
  listAmendments: query(
    ofCommunity.extend({ afterRef: nameSchema.optional() }),
    async (store, { community, afterRef }) => {
      const fromKey = keys.amendment(community, afterRef === undefined ? '' : `${afterRef}!`);
      const found = await store.range<AmendmentRecord>(fromKey, keys.amendment(community, PAST_ALL_NAMES), PAGE_SIZE);
      return found.map(([, record]) => record);
    },
  ),
};
