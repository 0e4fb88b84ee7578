import { type Comparison, gapW } from '../../rules/witness.js';
import { keys, version1Keys } from '../core/keys.js';
import type { Dispute, Evidence } from '../core/records.js';
import type { Workspace } from '../core/workspace.js';

/** What witnesses say of one window. An asset that any of them contradicts is disputed, whatever the others say. */
export class Compared {
  readonly levels = new Map<number, Evidence>();
  readonly disputes = new Map<number, Dispute>();
  /** Cars that a witness saw for this BSP, but that no session has at the time and no unwitnessed row resembles. */
  unexplained = 0;

  add(asset: number, comparison: Comparison): void {
    const before = this.levels.get(asset);
    if (comparison.evidence !== 'disputed') {
      if (before === undefined || before === 'single') this.levels.set(asset, comparison.evidence);
      return;
    }
    this.levels.set(asset, 'disputed');
    if (!this.disputes.has(asset) || gapW(comparison) > this.gapW(asset))
      this.disputes.set(asset, [asset, comparison.chargerW, comparison.witnessW]);
  }

  /** How far the charger's log is from its witness, where they contradict each other. */
  gapW(asset: number): number {
    const [, chargerW = 0, witnessW = 0] = this.disputes.get(asset) ?? [];
    return gapW({ chargerW, witnessW });
  }

  assets(wanted: Evidence): number[] {
    return [...this.levels].flatMap(([asset, level]) => (level === wanted ? asset : [])).sort((a, b) => a - b);
  }
}

type Stored = Readonly<Record<Evidence, readonly number[]>> & {
  readonly disputes?: readonly Dispute[];
  readonly unexplained?: number;
};

function comparedOf(stored: Stored | undefined): Compared {
  const compared = new Compared();
  for (const level of ['single', 'matched', 'disputed'] as const)
    for (const asset of stored?.[level] ?? []) compared.levels.set(asset, level);
  for (const dispute of stored?.disputes ?? []) compared.disputes.set(dispute[0], dispute);
  compared.unexplained = stored?.unexplained ?? 0;
  return compared;
}

export async function loadCompared(store: Workspace, bsp: string, startMs: number): Promise<Compared> {
  return comparedOf(
    (await store.get<Stored>(keys.compared(bsp, startMs))) ??
      (await store.get<Stored>(version1Keys.witnessed(bsp, startMs))),
  );
}

/** Its statements were not kept, so a new comparison starts from this. */
export async function loadComparedByVersion1(store: Workspace, bsp: string, startMs: number): Promise<Compared> {
  return comparedOf(await store.get<Stored>(version1Keys.witnessed(bsp, startMs)));
}

/** Gives it as it is stored: every list in order of asset. */
export function saveCompared(store: Workspace, bsp: string, startMs: number, compared: Compared): Required<Stored> {
  const stored = {
    matched: compared.assets('matched'),
    single: compared.assets('single'),
    disputed: compared.assets('disputed'),
    disputes: [...compared.disputes.values()].sort(([a], [b]) => a - b),
    unexplained: compared.unexplained,
  };
  store.put<Stored>(keys.compared(bsp, startMs), stored);
  return stored;
}
