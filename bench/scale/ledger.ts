import { mspIdOf } from '../../fabric-network/layout.js';
import type { Programs } from '../../fabric-network/programs.js';
import { submitNow } from '../../src/ledger/ledger.js';
import { systemSecrets } from '../../src/runtime/random.js';
import { Teardown } from '../../src/runtime/service.js';
import { retry } from '../../src/runtime/wait.js';
import { benchNetwork } from '../network.js';
import { BSP, SteadyMarket } from '../steady-market.js';

const [SMALL_TRANSACTIONS, IN_FLIGHT] = [400, 50];

export interface LedgerFigures {
  readonly readingsPerS: number;
  readonly transactionsPerS: number;
}

/** Readings that are logged by both parties and judged, against small transactions that never conflict. */
export function measureLedger(programs: Programs, vehicles: number): Promise<LedgerFigures> {
  return Teardown.around(async (teardown) => {
    const { tso, bsp } = await benchNetwork(teardown, programs, 'raft');
    await submitNow(tso, systemSecrets, 'registerParty', { name: BSP, role: 'bsp', identity: mspIdOf(BSP) });
    await retry(() => bsp.query('listParties', {}), 10_000);
    const market = await SteadyMarket.open({ tso, bsp }, vehicles);
    const isp = await market.bid();
    const startedMs = performance.now();
    await market.logIsp(isp);
    const verifiedMs = performance.now();
    const { verification } = await tso.query('getIsp', { bsp: BSP, ispStartMs: isp.startMs });
    if (verification?.verdict !== 'passed' || !verification.final) throw new Error('the readings were not verified');

    const ids = Array.from({ length: SMALL_TRANSACTIONS }, systemSecrets).values();
    const lane = async (): Promise<void> => {
      for (const bidId of ids) await submitNow(bsp, systemSecrets, 'logBid', { ...isp.bid, bidId });
    };
    await Promise.all(Array.from({ length: IN_FLIGHT }, lane));
    return {
      readingsPerS: Math.round((1_000 * vehicles * verification.samples) / (verifiedMs - startedMs)),
      transactionsPerS: Math.round((10_000 * SMALL_TRANSACTIONS) / (performance.now() - verifiedMs)) / 10,
    };
  });
}
