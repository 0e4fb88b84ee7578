import type { Ledger } from '../ledger/ledger.js';
import { NoticeBoard } from '../ledger/notice-board.js';
import { Outbox } from '../ledger/outbox.js';
import { TsoSignals, type TsoSignalsDeps } from '../market/iec104/tso-signals.js';
import { type TO_BSP, TO_TSO } from '../market/messages.js';
import type { BrokerAccess } from '../market/mqtt-client.js';
import { MqttLink } from '../market/mqtt-link.js';
import { joinHalves } from '../market/split-link.js';
import { chartSampleOf } from '../report/chart-sample.js';
import { systemClock } from '../runtime/clock.js';
import { seededRandom } from '../runtime/random.js';
import { type Host, Teardown } from '../runtime/service.js';
import type { Signer } from '../runtime/signing.js';
import { Panel } from './panel.js';
import { PATTERNS, patternSignal, type Signal } from './signals.js';
import { Tso, type TsoDeps, type TsoEvent } from './tso.js';

export interface TsoSimulatorOptions
  extends Host,
    Pick<TsoDeps, 'bsp' | 'database' | 'signal' | 'prices' | 'callsAllBids' | 'capacityMarket' | 'onEvent'> {
  readonly ledger: Ledger;
  readonly broker: BrokerAccess;
  readonly signer: Signer;
  readonly bspKey: string;
  /** Null keeps the real-time signals on MQTT. */
  readonly iec104: Pick<TsoSignalsDeps, 'settings' | 'trace'> | null;
  /** False where a recorder logs in its place: it then only reads the rulebook. */
  readonly isOnLedger: boolean;
  readonly seed?: number;
}

export interface TsoSimulator {
  readonly link: MqttLink<typeof TO_BSP, typeof TO_TSO>;
  readonly telecontrol: TsoSignals | null;
  readonly outbox: Outbox;
  readonly panel: Panel;
  stop(): Promise<void>;
}

/** The TSO's process: its logic, joined to the broker and the ledger. */
export function startTsoSimulator(options: TsoSimulatorOptions): Promise<TsoSimulator> {
  const { bsp, database, ledger, broker, signer, bspKey: peerKey, clock, rounds, secrets, logger } = options;
  return Teardown.guard(async (teardown) => {
    const board = await NoticeBoard.open(database, ledger, clock.nowMs());
    teardown.add(rounds('notices', 30, () => void board.refresh()));
    const outbox = new Outbox({ database, ledger, clock: systemClock, secrets, logger });
    teardown.add(() => outbox.stop());
    const link: TsoSimulator['link'] = new MqttLink({ broker, bsp, incoming: TO_TSO, signer, peerKey, clock, logger });
    teardown.add(() => link.close());
    const sampleMsAt = (tMs: number): number => board.rulebookAt(tMs).sampleMs;
    const telecontrol = options.iec104 && new TsoSignals({ ...options.iec104, sampleMsAt, clock, logger });
    teardown.add(() => telecontrol?.endpoint.close());
    await telecontrol?.endpoint.open('tsoLink.iec104.dial');
    const panel = new Panel(database);
    panel.choose({ signal: 'given' });
    const patterns = new Map<string, Signal>(
      PATTERNS.map((name) => [name, patternSignal(name, seededRandom(options.seed ?? 1, 'panel'))]),
    );
    const signal: Signal = (input) => {
      const choice = panel.choice();
      return choice.signal === 'manual' ? choice.setpointW : (patterns.get(choice.signal) ?? options.signal)(input);
    };
    const onEvent = (event: TsoEvent): void => {
      options.onEvent?.(event);
      if (event.type !== 'answer') return;
      const [{ tMs, poolW, deltaW }, band] = [event.measurement, tso.band()];
      const bids = tso.bids
        .standing()
        .map(({ ispStartMs, offer: { termsSalt: _terms, priceSalt: _price, ...offer } }) => ({ ispStartMs, ...offer }));
      panel.show(
        band ? chartSampleOf({ ...band, tMs, poolW, deltaW }) : [tMs, 0, null, null, null, poolW],
        board.rulebookAt(tMs).ispMs,
        bids,
      );
    };
    const tso: Tso = new Tso({
      ...options,
      signal,
      onEvent,
      channel: joinHalves<typeof TO_BSP, typeof TO_TSO>(telecontrol ?? link, link),
      journal: options.isOnLedger ? outbox : { add: () => {}, status: () => outbox.status() },
      rulebookAt: board.rulebookAt,
    });
    teardown.add(() => tso.stop());
    return { link, telecontrol, outbox, panel, stop: () => teardown.run() };
  });
}
