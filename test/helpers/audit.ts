import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { exportSource } from '../../src/audit/verify/export.js';
import { embeddedSource, fabricSource } from '../../src/audit/verify/source.js';
import { verifyLedger } from '../../src/audit/verify/verify-ledger.js';
import { tempDir } from './basics.js';
import { afrr } from './cli.js';

export const verifyLedgerFile = (path, options) => verifyLedger(embeddedSource(path), options);
export const verifyExport = async (path, options) => verifyLedger(await exportSource(path), options);
export const verifyBlocks = (blocks, options) =>
  verifyLedger(fabricSource({ blocks: () => blocks, close() {} }, 'afrr'), options);

/** Reads every byte of a demo's ledger, as another BSP could. */
export async function expectNoSecrets(dir, exportPath = join(tempDir(), 'export.jsonl')) {
  expect((await afrr('audit', 'export', '--dir', dir, '--out', exportPath)).code).toBe(0);
  const links = readFileSync(exportPath, 'utf8')
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  const everything = links
    .map((link) => (link.block ? Buffer.from(link.block, 'base64').toString('latin1') : (link.argsJson ?? '')))
    .join('\n');
  const { bids } = (await afrr('ledger', 'bids', '--dir', dir, '--json')).json();
  const { records } = (await afrr('audit', 'records', '--kind', 'bid', '--dir', dir, '--json')).json();
  const openedIds = records.filter(({ opened }) => opened).map(({ bidId }) => bidId);
  const unopened = bids.filter(({ bidId }) => !openedIds.includes(bidId));
  expect(Math.min(unopened.length, openedIds.length)).toBeGreaterThan(0);
  expect(bids.every(({ isSound }) => isSound)).toBe(true);

  const secrets = [
    'afrr-sim-',
    'SIMULATED',
    'priceCentsPerMWh',
    ...bids.map(({ offer }) => offer.priceSalt),
    ...unopened.map(({ offer }) => offer.termsSalt),
  ];
  expect(secrets.filter((secret) => everything.includes(secret))).toEqual([]);
  const sized = [...everything.matchAll(/\{[^{}]*"sizeW"[^{}]*\}/g)].flatMap(([json]) => JSON.parse(json).bidId ?? []);
  expect(new Set(sized)).toEqual(new Set(openedIds));
  const seals = records.flatMap(({ revisions }) => revisions.flatMap(({ bsp }) => bsp.sealed ?? []));
  expect(new Set(seals.map(({ length }) => length)).size).toBe(1);
}
