import { commitToTerms } from '../chaincode/contract/2-logging/commitment.js';
import { SampleCommitment } from '../chaincode/contract/2-logging/sample-commitment.js';
import { MAX_SESSION_EVENTS } from '../chaincode/contract/2-logging/session-events.js';
import type { TransactionArgs } from '../chaincode/contract/contract.js';
import { RULEBOOKS, sampleTimesMs } from '../chaincode/rules/rulebook.js';
import { type Ledger, submitNow } from '../src/ledger/ledger.js';
import { systemSecrets } from '../src/runtime/random.js';

const RULEBOOK = RULEBOOKS.lab;
const FIRST_ISP_MS = Date.UTC(2026, 0, 15);
const [RESTING_W, ACTIVATED_W] = [-8_000, -5_000];
export const BSP = 'bsp1';

type Dispatch = TransactionArgs<'logDispatch'>;

/** An ISP whose bid both parties have logged. Its windows are made beforehand, so that only the ledger is timed. */
export interface ReadyIsp {
  readonly startMs: number;
  readonly bid: TransactionArgs<'logBid'>;
  readonly windows: readonly { readonly readings: TransactionArgs<'logReadings'>; readonly dispatch: Dispatch }[];
}

/** What a TSO and a gateway log of one endless activation, under the lab rulebook. */
export class SteadyMarket {
  private nextIspMs = FIRST_ISP_MS;

  private constructor(
    private readonly parties: { readonly tso: Ledger; readonly bsp: Ledger },
    private readonly assets: readonly number[],
  ) {}

  static async open(parties: SteadyMarket['parties'], vehicles: number): Promise<SteadyMarket> {
    const assets = Array.from({ length: vehicles }, (_, index) => index + 1);
    const events = assets.flatMap((asset) => {
      const session = { pseudonym: systemSecrets(), atMs: FIRST_ISP_MS - RULEBOOK.ispMs };
      return [{ kind: 'handshake', ...session } as const, { kind: 'available', ...session, asset } as const];
    });
    while (events.length > 0)
      await submitNow(parties.bsp, systemSecrets, 'logSessions', { events: events.splice(0, MAX_SESSION_EVENTS) });
    const tariff = { feeCentsPerHour: 0, reward: { type: 'share', shareBp: 5_000 } } as const;
    await submitNow(parties.bsp, systemSecrets, 'setTariff', { fromMs: 0, tariff });
    return new SteadyMarket(parties, assets);
  }

  async bid(): Promise<ReadyIsp> {
    const startMs = this.nextIspMs;
    this.nextIspMs += RULEBOOK.ispMs;
    const sizeW = (ACTIVATED_W - RESTING_W) * this.assets.length;
    const opening = { bidId: 'up', direction: 'up', sizeW, rateBpPerMin: 10_000, termsSalt: systemSecrets() } as const;
    const commitment = { terms: commitToTerms(opening), price: commitToTerms(opening) };
    const bid = { bsp: BSP, ispStartMs: startMs, bidId: 'up', revision: 1, atMs: startMs - RULEBOOK.ispMs, commitment };
    for (const party of [this.parties.bsp, this.parties.tso]) await submitNow(party, systemSecrets, 'logBid', bid);
    if (startMs === FIRST_ISP_MS) await this.logIsp({ windows: [this.windowAt(startMs - RULEBOOK.windowMs, [])] });
    const windows = Array.from({ length: RULEBOOK.ispMs / RULEBOOK.windowMs }, (_, i) =>
      this.windowAt(startMs + i * RULEBOOK.windowMs, i === 0 ? [opening] : []),
    );
    return { startMs, bid, windows };
  }

  async logIsp({ windows }: Pick<ReadyIsp, 'windows'>): Promise<void> {
    for (const { readings, dispatch } of windows) {
      await submitNow(this.parties.bsp, systemSecrets, 'logReadings', readings);
      await submitNow(this.parties.tso, systemSecrets, 'logDispatch', dispatch);
    }
  }

  private windowAt(windowStartMs: number, opened: Dispatch['opened']): ReadyIsp['windows'][number] {
    const { assets } = this;
    const powerW = windowStartMs < FIRST_ISP_MS ? RESTING_W : ACTIVATED_W;
    const ageMsOf = (asset: number): number => asset % RULEBOOK.sampleMs;
    const offsetsMs = sampleTimesMs(RULEBOOK, 0);
    const rows = assets.map((asset) => [
      asset,
      ...offsetsMs.flatMap((offsetMs) => [offsetMs - ageMsOf(asset), powerW]),
    ]);
    const commitments = offsetsMs.map((offsetMs) => {
      const commitment = new SampleCommitment(windowStartMs + offsetMs, assets.length);
      for (const asset of assets) commitment.add(asset, false, ageMsOf(asset), powerW);
      return commitment.hex();
    });
    const setpoints = opened.map(({ sizeW }): [number, number] => [windowStartMs, sizeW]);
    const [toldW, joinedW] = [offsetsMs.map(() => powerW * assets.length), offsetsMs.map(() => 0)];
    return {
      readings: { windowStartMs, rows, setpoints },
      dispatch: { bsp: BSP, windowStartMs, setpoints, toldW, opened, commitments, joinedW },
    };
  }
}
