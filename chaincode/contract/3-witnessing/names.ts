import { keys } from '../core/keys.js';
import type { Evidence } from '../core/records.js';
import type { Span } from '../core/spans.js';
import type { Workspace } from '../core/workspace.js';

/** Sessions of one BSP under one name. An honest BSP has one. */
export const MAX_CLAIMS = 8;
/** A name's first digit picks its table, so that a plug-in rewrites little and a statement reads few. */
export const SHARDS = [...'0123456789abcdef'];

/** Another session that counts under the same name, and when both do. */
export interface Double {
  readonly bsp: string;
  readonly pseudonym: string;
  readonly span: Span;
}

/** A session that goes by a witness's name, and what the witness says of the two ends of its stay. */
export interface Claim {
  readonly pseudonym: string;
  readonly asset: number;
  readonly span: Span;
  /** That it took nothing before it joined. */
  readonly plugIn: Evidence;
  readonly unplug: Evidence;
  /** The reading that a late joiner starts from. */
  readonly isStartDisputed?: true;
  readonly doubles?: readonly Double[];
}

export interface Name {
  readonly claims: readonly Claim[];
  /** A witness has signed something about it for this BSP. */
  readonly isVouched: boolean;
  /** Holds every window for which its power was stated. */
  readonly heard?: Span;
}

/** Changed in place, since a transaction may change thousands. */
export type Names = Record<string, Name>;
/** What other BSPs look at. Nothing enters it without a witness's signature. */
export type VouchedNames = Record<string, readonly Pick<Claim, 'pseudonym' | 'span'>[]>;

export function loadNames(store: Workspace, bsp: string, shard: string): Promise<Names> {
  return loadTable(store, keys.names(bsp, shard));
}

export function loadVouched(store: Workspace, bsp: string, shard: string): Promise<VouchedNames> {
  return loadTable(store, keys.vouchedNames(bsp, shard));
}

function loadTable<Entry>(store: Workspace, key: string): Promise<Record<string, Entry>> {
  return store.once(key, async () => (await store.get<Record<string, Entry>>(key)) ?? {});
}

export async function loadName(store: Workspace, bsp: string, name: string): Promise<Name | undefined> {
  return (await loadNames(store, bsp, name.charAt(0)))[name];
}

/** Undefined forgets it. */
export async function saveName(store: Workspace, bsp: string, name: string, entry: Name | undefined): Promise<void> {
  const shard = name.charAt(0);
  const shown = entry?.isVouched ? entry.claims.map(({ pseudonym, span }) => ({ pseudonym, span })) : [];
  const vouched = await loadVouched(store, bsp, shard);
  const spansOf = (claims: VouchedNames[string] = []): string => claims.map(({ span }) => span).join();
  if (spansOf(vouched[name]) !== spansOf(shown))
    store.put(
      keys.vouchedNames(bsp, shard),
      withEntry<VouchedNames[string]>(vouched, name, shown.length > 0 ? shown : undefined),
    );
  store.put(keys.names(bsp, shard), withEntry(await loadNames(store, bsp, shard), name, entry));
  store.forget(`claims/${bsp}`);
}

function withEntry<Entry>(table: Record<string, Entry>, name: string, entry: Entry | undefined): Record<string, Entry> {
  if (entry === undefined) delete table[name];
  else table[name] = entry;
  return table;
}

/** By asset. One has two if a witness knows it by its own pseudonym and by an alias. */
export function loadClaims(store: Workspace, bsp: string): Promise<ReadonlyMap<number, readonly Claim[]>> {
  return store.once(`claims/${bsp}`, async () => {
    const byAsset = new Map<number, Claim[]>();
    for (const shard of SHARDS)
      for (const { claims, isVouched } of Object.values(await loadNames(store, bsp, shard)))
        for (const claim of claims)
          if (isVouched || claim.doubles) byAsset.set(claim.asset, [...(byAsset.get(claim.asset) ?? []), claim]);
    return byAsset;
  });
}

/** Of the names that no window from `horizonMs` on can need. */
export async function forgetNames(store: Workspace, bsp: string, horizonMs: number): Promise<void> {
  for (const shard of SHARDS) {
    for (const [name, { claims, heard }] of Object.entries(await loadNames(store, bsp, shard))) {
      const isPast = (heard?.[1] ?? 0) <= horizonMs && claims.every(({ span }) => span[1] <= horizonMs);
      if (isPast) await saveName(store, bsp, name, undefined);
    }
  }
}
