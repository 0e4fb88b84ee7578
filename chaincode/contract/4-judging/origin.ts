import { MAX_POWER_W } from '../../rules/units.js';
import { keys } from '../core/keys.js';
import { packTable, pairsIn } from '../core/packing.js';
import type { Workspace } from '../core/workspace.js';

/** In one activation. With the bound on their power, it keeps every sum exact and every transaction small. */
const MAX_JOINERS = 100_000;

type Joiner = readonly [asset: number, fromMs: number, startW: number];

/** What one vehicle's ΔP is measured from. */
export interface Start {
  readonly asset: number;
  readonly fromMs: number;
  readonly startW: number;
  /** A joiner that starts from 0 W rests on its plug-in, and any other on its first reading. */
  readonly basis: 'p0' | 'plug-in' | 'first-reading';
}

/** The starting power of every vehicle of an activation. It is stored once, so that no later window reads P0's rows. */
export class Origin {
  hasUnseen = false;
  private grossW = 0;

  private constructor(
    private readonly store: Workspace,
    private readonly joinersKey: string,
    readonly starts: Map<number, Start>,
    private readonly joiners: Joiner[],
  ) {
    for (const joiner of joiners) this.enter(joiner);
  }

  static save(store: Workspace, bsp: string, tMs: number, powersW: ReadonlyMap<number, number>): void {
    store.put(keys.origin(bsp, tMs), packTable([...powersW]));
  }

  static load(store: Workspace, bsp: string, tMs: number): Promise<Origin> {
    return store.once(keys.origin(bsp, tMs), async () => {
      const starts = new Map<number, Start>();
      for (const [asset = 0, startW = 0] of pairsIn((await store.get<string | number[]>(keys.origin(bsp, tMs))) ?? []))
        starts.set(asset, { asset, fromMs: 0, startW, basis: 'p0' });
      const key = keys.joiners(bsp, tMs);
      return new Origin(store, key, starts, (await store.get<Joiner[]>(key)) ?? []);
    });
  }

  /** False if there is no room for it. */
  join(joiner: Joiner): boolean {
    if (this.joiners.length >= MAX_JOINERS || this.grossW + Math.abs(joiner[2]) > MAX_POWER_W) return false;
    this.joiners.push(joiner);
    this.store.put(this.joinersKey, this.joiners);
    this.enter(joiner);
    return true;
  }

  /** Power that no row shows. It goes under a negative number, which no asset has. */
  joinUnseen(fromMs: number, startW: number): boolean {
    return this.join([-1 - this.joiners.length, fromMs, startW]);
  }

  private enter([asset, fromMs, startW]: Joiner): void {
    this.starts.set(asset, { asset, fromMs, startW, basis: startW === 0 ? 'plug-in' : 'first-reading' });
    this.hasUnseen ||= asset < 0;
    this.grossW += Math.abs(startW);
  }
}
