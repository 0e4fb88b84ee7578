import { z } from 'zod';
import type { Prices } from '../../rules/money.js';
import type { ReadingRow } from '../../rules/pool-power.js';
import { timeSchema } from '../../rules/units.js';
import { loadRows } from '../2-logging/asset-window.js';
import { loadRoster } from '../2-logging/roster.js';
import { loadPrices } from '../5-settling/price-book.js';
import { keys, recordKeyEnd, recordKeyPrefix } from '../core/keys.js';
import { nameSchema } from '../core/name.js';
import { query, type RefusedItem } from '../core/operation.js';
import {
  type EnergyRecord,
  EVERY_BSP,
  type LedgerRecord,
  RECORD_KINDS,
  type SettlementRecord,
  type UnjudgedRecord,
  type VerificationRecord,
} from '../core/records.js';
import { Refusal } from '../core/refusal.js';
import { FOREVER_MS } from '../core/spans.js';
import { upgrade } from '../upgrade.js';

const MAX_PAGE_SIZE = 1_000;

export interface RecordPage {
  readonly records: LedgerRecord[];
  /** Pass it back for the next page; null after the last. A page may be empty and still have a next. */
  readonly bookmark: string | null;
}

export const listRecords = query({
  args: z.strictObject({
    kind: z.enum(RECORD_KINDS),
    bsp: nameSchema.optional(),
    fromMs: timeSchema.default(0),
    untilMs: timeSchema.optional(),
    limit: z.int().min(1).max(MAX_PAGE_SIZE).default(MAX_PAGE_SIZE),
    bookmark: z.string().max(300).optional(),
  }),
  async run({ store }, { kind, bsp, fromMs, untilMs, limit, bookmark }): Promise<RecordPage> {
    const firstKey = recordKeyPrefix(kind, fromMs);
    const endKey = untilMs === undefined ? recordKeyEnd(kind) : recordKeyPrefix(kind, untilMs);
    if (bookmark !== undefined && (bookmark < firstKey || bookmark >= endKey)) {
      throw new Refusal('invalid', 'the bookmark belongs to another query');
    }
    if (firstKey >= endKey) return { records: [], bookmark: null };
    const entries = await store.range<LedgerRecord>(bookmark ?? firstKey, endKey, limit + 1);
    const records = entries.slice(0, limit).map(([, record]) => record);
    return {
      records: records.filter((record) => bsp === undefined || [bsp, EVERY_BSP].includes(record.bsp)),
      bookmark: entries[limit]?.[0] ?? null,
    };
  },
});

/** By the key that an event gave. */
export const getRecord = query({
  args: z.strictObject({ key: z.string().startsWith('record/').max(300) }),
  run: async ({ store }, { key }): Promise<LedgerRecord | null> => (await store.get<LedgerRecord>(key)) ?? null,
});

export interface IspRecords {
  readonly verification: VerificationRecord | null;
  readonly energy: EnergyRecord | null;
  readonly settlement: SettlementRecord | null;
  /** Only where there is one. */
  readonly unjudged?: UnjudgedRecord;
}

export const getIsp = query({
  args: z.strictObject({ bsp: nameSchema, ispStartMs: timeSchema }),
  async run({ store }, { bsp, ispStartMs }): Promise<IspRecords> {
    return {
      verification: (await store.getRecord('verification', ispStartMs, bsp)) ?? null,
      energy: (await store.getRecord('energy', ispStartMs, bsp)) ?? null,
      settlement: (await store.getRecord('settlement', ispStartMs, bsp)) ?? null,
      unjudged: await store.getRecord('unjudged', ispStartMs, bsp),
    };
  },
});

export const getRows = query({
  args: z.strictObject({ bsp: nameSchema, windowStartMs: timeSchema }),
  run: ({ store }, { bsp, windowStartMs }): Promise<ReadingRow[] | null> => loadRows(store, bsp, windowStartMs),
});

export const getPrices = query({
  args: z.strictObject({ ispStartMs: timeSchema }),
  run: async ({ store }, { ispStartMs }): Promise<Prices | null> =>
    (await loadPrices(store, ispStartMs))?.published ?? null,
});

/** The assets of a BSP's pool that have not left by `atMs`, or else at all, and the highest number that it has used. */
export const getRoster = query({
  args: z.strictObject({ bsp: nameSchema, atMs: timeSchema.optional() }),
  async run({ store }, { bsp, atMs = FOREVER_MS - 1 }): Promise<{ assets: number[]; lastAsset: number }> {
    await upgrade(store);
    const { members, lastAsset } = await loadRoster(store, bsp);
    return { assets: [...members].flatMap(([asset, { untilMs }]) => (untilMs > atMs ? asset : [])), lastAsset };
  },
});

/** Proof that a submission was applied. */
export interface Receipt {
  readonly txId: string;
  /** Of the transaction's name and arguments. */
  readonly digest: string;
  readonly refused?: readonly RefusedItem[];
}

export const getReceipt = query({
  args: z.strictObject({ party: nameSchema.optional(), id: nameSchema }),
  async run({ store, caller }, { party, id }): Promise<Receipt | null> {
    return (await store.get<Receipt>(keys.receipt(party ?? caller.name, id))) ?? null;
  },
});
