import { createHash } from 'node:crypto';

/** As the TSO link's page defines it. Each entry is the asset, negative at a late start, its reading's age or -1, and W. */
export function commitmentTo(tMs, entries) {
  const sorted = entries.toSorted(([a], [b]) => Math.abs(a) - Math.abs(b));
  return createHash('sha256')
    .update(new Float64Array([tMs, ...sorted.flat()]))
    .digest('hex');
}
