import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir } from './basics.js';

const QUARTER_MS = 900_000;

/**
 * Gateway settings whose plan wants all that cars can give until `untilMs`, and has room to refill them after it.
 * The households take 5 kW throughout.
 */
export function peakUntil(untilMs, area = {}) {
  const loadFile = join(tempDir(), 'load.csv');
  const rows = Array.from({ length: 150 }, (_, i) => {
    const tMs = Math.ceil(untilMs / QUARTER_MS) * QUARTER_MS + (i - 24) * QUARTER_MS;
    return `${new Date(tMs).toISOString()},5,${tMs < untilMs ? -100 : 100}`;
  });
  writeFileSync(loadFile, ['time,load_kw,forecast_kw', ...rows].join('\n'));
  return { planning: { plan: 'follow-forecast', elsewhere: { loadFile, ...area } } };
}
