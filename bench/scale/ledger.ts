import { commitToTerms } from '../../chaincode/contract/2-logging/commitment.js';
import { MAX_SESSION_EVENTS } from '../../chaincode/contract/2-logging/session-events.js';
import type { TransactionArgs, TransactionName } from '../../chaincode/contract/contract.js';
import { RULEBOOKS, sampleTimesMs } from '../../chaincode/rules/rulebook.js';
import { mspIdOf } from '../../fabric-network/layout.js';
import type { Programs } from '../../fabric-network/programs.js';
import { type Ledger, submitNow } from '../../src/ledger/ledger.js';
import { systemSecrets } from '../../src/runtime/random.js';
import { Teardown } from '../../src/runtime/service.js';
import { retry } from '../../src/runtime/wait.js';
import { benchNetwork } from '../network.js';

const RULEBOOK = RULEBOOKS.lab;
const ISP_MS = Date.UTC(2026, 0, 15);
const [SMALL_TRANSACTIONS, IN_FLIGHT] = [400, 50];
const bsp = 'bsp1';

export interface LedgerFigures {
  readonly readingsPerS: number;
  readonly transactionsPerS: number;
}

const submit = <Name extends TransactionName>(
  ledger: Ledger,
  name: Name,
  args: TransactionArgs<Name>,
): Promise<unknown> => submitNow(ledger, systemSecrets, name, args);

/** Readings that are logged by both parties and judged, against small transactions that never conflict. */
export function measureLedger(programs: Programs, vehicles: number): Promise<LedgerFigures> {
  return Teardown.around(async (teardown) => {
    const { tso, bsp: gateway } = await benchNetwork(teardown, programs, 'raft');
    await submit(tso, 'registerParty', { name: bsp, role: 'bsp', identity: mspIdOf(bsp) });
    await retry(() => gateway.query('listParties', {}), 10_000);
    const assets = Array.from({ length: vehicles }, (_, index) => index + 1);
    const events = assets.flatMap((asset) => {
      const session = { pseudonym: systemSecrets(), atMs: ISP_MS - RULEBOOK.ispMs };
      return [{ kind: 'handshake', ...session } as const, { kind: 'available', ...session, asset } as const];
    });
    while (events.length > 0) await submit(gateway, 'logSessions', { events: events.splice(0, MAX_SESSION_EVENTS) });
    await submit(gateway, 'setTariff', {
      fromMs: 0,
      tariff: { feeCentsPerHour: 0, reward: { type: 'share', shareBp: 5_000 } },
    });

    const opening = {
      bidId: 'up',
      direction: 'up',
      sizeW: 3_000 * vehicles,
      rateBpPerMin: 10_000,
      termsSalt: systemSecrets(),
    } as const;
    const commitment = { terms: commitToTerms(opening), price: commitToTerms(opening) };
    const bid = { bsp, ispStartMs: ISP_MS, bidId: 'up', revision: 1, atMs: ISP_MS - RULEBOOK.ispMs, commitment };
    for (const party of [gateway, tso]) await submit(party, 'logBid', bid);
    const offsetsMs = sampleTimesMs(RULEBOOK, 0);
    const logWindow = async (windowStartMs: number): Promise<void> => {
      const powerW = windowStartMs < ISP_MS ? -8_000 : -5_000;
      const rows = assets.map((asset) => [
        asset,
        ...offsetsMs.flatMap((offsetMs) => [offsetMs - (asset % 4_000), powerW]),
      ]);
      const setpoints: [number, number][] = windowStartMs === ISP_MS ? [[ISP_MS, opening.sizeW]] : [];
      await submit(gateway, 'logReadings', { windowStartMs, rows, setpoints });
      const toldW = offsetsMs.map(() => powerW * vehicles);
      await submit(tso, 'logDispatch', {
        bsp,
        windowStartMs,
        setpoints,
        toldW,
        opened: setpoints.length > 0 ? [opening] : [],
      });
    };
    await logWindow(ISP_MS - RULEBOOK.windowMs);
    const startedMs = performance.now();
    for (let startMs = ISP_MS; startMs < ISP_MS + RULEBOOK.ispMs; startMs += RULEBOOK.windowMs)
      await logWindow(startMs);
    const verifiedMs = performance.now();
    const { verification } = await tso.query('getIsp', { bsp, ispStartMs: ISP_MS });
    if (verification?.verdict !== 'passed' || !verification.final) throw new Error('the readings were not verified');

    const ids = Array.from({ length: SMALL_TRANSACTIONS }, systemSecrets).values();
    const lane = async (): Promise<void> => {
      for (const bidId of ids) await submit(gateway, 'logBid', { ...bid, bidId });
    };
    await Promise.all(Array.from({ length: IN_FLIGHT }, lane));
    return {
      readingsPerS: Math.round((1_000 * vehicles * verification.samples) / (verifiedMs - startedMs)),
      transactionsPerS: Math.round((10_000 * SMALL_TRANSACTIONS) / (performance.now() - verifiedMs)) / 10,
    };
  });
}
