import type { Ledger } from '../ledger/ledger.js';
import { NoticeBoard } from '../ledger/notice-board.js';
import { Outbox } from '../ledger/outbox.js';
import { type TO_BSP, TO_TSO } from '../market/messages.js';
import { MqttLink } from '../market/mqtt-link.js';
import { systemClock } from '../runtime/clock.js';
import { type Host, Teardown } from '../runtime/service.js';
import type { Signer } from '../runtime/signing.js';
import { Tso, type TsoParts } from './tso.js';

export interface TsoSimulatorOptions
  extends Host,
    Pick<TsoParts, 'bsp' | 'database' | 'signal' | 'prices' | 'onEvent'> {
  readonly ledger: Ledger;
  readonly mqttUrl: string;
  readonly signer: Signer;
  readonly bspKey: string;
}

export interface TsoSimulator {
  readonly link: MqttLink<typeof TO_BSP, typeof TO_TSO>;
  readonly outbox: Outbox;
  stop(): Promise<void>;
}

/** The TSO's process: its logic, joined to the broker and the ledger. */
export function startTsoSimulator(options: TsoSimulatorOptions): Promise<TsoSimulator> {
  const { bsp, database, ledger, mqttUrl: url, signer, bspKey: peerKey, clock, rounds, secrets, logger } = options;
  return Teardown.guard(async (teardown) => {
    const board = await NoticeBoard.open(database, ledger, clock.nowMs());
    teardown.add(rounds(30, () => void board.refresh()));
    const outbox = new Outbox({ database, ledger, clock: systemClock, secrets, logger });
    teardown.add(() => outbox.stop());
    const link: TsoSimulator['link'] = new MqttLink({ url, bsp, incoming: TO_TSO, signer, peerKey, clock, logger });
    teardown.add(() => link.close());
    const tso = new Tso({ ...options, channel: link, journal: outbox, rulebookAt: board.rulebookAt });
    teardown.add(() => tso.stop());
    return { link, outbox, stop: () => teardown.run() };
  });
}
