// The chargers, in a process of their own. They are as cheap as can be, to leave the server its core.
import { once } from 'node:events';
import { WebSocket } from 'ws';

export interface Dial {
  readonly url: string;
  readonly chargers: number;
  readonly password: string;
  /** The number in the first one's id, where several loads share a pool. */
  readonly first?: number;
  readonly meterIntervalMs?: number;
}
export type LoadRequest = Dial | 'redial' | 'counts';
export interface LoadCounts {
  readonly meterMessages: number;
  readonly commands: number;
  readonly lastCommandMs: number;
}

const TICK_MS = 10;
const DIALS_AT_ONCE = 500;
const [FULL_A, RATING_A, WATTS_PER_AMP] = [16, 32, 690];

let meterIntervalMs = 4_000;
const counts = { meterMessages: 0, commands: 0, lastCommandMs: 0 };

class Charger {
  private socket: WebSocket | null = null;
  private transactionId: number | null = null;
  private amps = FULL_A;
  private validTo: string | undefined;
  private registerWh = 0;
  private calls = 0;
  private isAwaitingAnswer = false;
  private onAnswer: ((answer: { transactionId?: number }) => void) | null = null;

  constructor(private readonly id: string) {}

  async dial({ url, password }: Dial): Promise<void> {
    this.socket?.terminate();
    this.isAwaitingAnswer = false;
    const socket = new WebSocket(`${url}/${this.id}`, 'ocpp1.6', {
      auth: `${this.id}:${password}`,
      perMessageDeflate: false,
    });
    this.socket = socket.on('message', (data) => this.receive(JSON.parse(String(data))));
    await once(socket, 'open');
    if (this.transactionId !== null) return;
    await this.call('BootNotification', { chargePointVendor: 'bench', chargePointModel: 'bench' });
    const start = { connectorId: 1, idTag: 'BENCH', meterStart: 0, timestamp: new Date().toISOString() };
    this.transactionId = (await this.call('StartTransaction', start)).transactionId ?? 1;
  }

  /** One call at a time, as OCPP demands, so a server that falls behind gets fewer. */
  report(timestamp: string): void {
    if (this.transactionId === null || this.isAwaitingAnswer || this.socket?.readyState !== WebSocket.OPEN) return;
    this.isAwaitingAnswer = true;
    const powerW = this.amps * WATTS_PER_AMP + (this.calls % 7);
    this.registerWh += (powerW * meterIntervalMs) / 3_600_000;
    const value = (figure: number, measurand: string, unit: string): string =>
      `{"value":"${figure}","measurand":"${measurand}","unit":"${unit}"}`;
    const values = [
      value(powerW, 'Power.Active.Import', 'W'),
      value(Math.floor(this.registerWh), 'Energy.Active.Import.Register', 'Wh'),
      value(this.amps, 'Current.Import', 'A'),
      value(230, 'Voltage', 'V'),
    ];
    const head = `"connectorId":1,"transactionId":${this.transactionId}`;
    this.socket.send(
      `[2,"m${++this.calls}","MeterValues",{${head},"meterValue":[{"timestamp":"${timestamp}","sampledValue":[${values}]}]}]`,
    );
  }

  private call(action: string, params: object): Promise<{ transactionId?: number }> {
    this.socket?.send(JSON.stringify([2, `c${++this.calls}`, action, params]));
    return new Promise((resolve) => {
      this.onAnswer = resolve;
    });
  }

  private receive([type, id, third, params]: [number, string, never, Profile]): void {
    if (type !== 2) {
      this.isAwaitingAnswer = false;
      if (id.startsWith('m')) counts.meterMessages += 1;
      else this.onAnswer?.(third);
      return;
    }
    const more = third === 'GetCompositeSchedule' ? `,"chargingSchedule":${this.schedule()}` : '';
    this.socket?.send(`[3,${JSON.stringify(id)},{"status":"Accepted"${more}}]`);
    if (!String(third).endsWith('ChargingProfile')) return;
    this.validTo = params.csChargingProfiles?.validTo;
    this.amps = Math.min(
      FULL_A,
      params.csChargingProfiles?.chargingSchedule.chargingSchedulePeriod[0]?.limit ?? FULL_A,
    );
    counts.commands += 1;
    counts.lastCommandMs = Date.now();
  }

  private schedule(): string {
    const leftS = this.validTo ? Math.round((Date.parse(this.validTo) - Date.now()) / 1_000) : 0;
    const held = leftS > 0 ? [{ startPeriod: 0, limit: this.amps }] : [];
    const chargingSchedulePeriod = [...held, { startPeriod: Math.max(0, leftS), limit: RATING_A }];
    return JSON.stringify({ chargingRateUnit: 'A', chargingSchedulePeriod });
  }
}

interface Profile {
  readonly csChargingProfiles?: { validTo: string; chargingSchedule: { chargingSchedulePeriod: { limit: number }[] } };
}

let fleet: { dial: Dial; chargers: Charger[] } | undefined;

async function dialAll(dial: Dial, chargers: readonly Charger[]): Promise<number> {
  const [startedMs, waiting] = [Date.now(), chargers.values()];
  const lane = async (): Promise<void> => {
    for (const charger of waiting) await charger.dial(dial);
  };
  await Promise.all(Array.from({ length: DIALS_AT_ONCE }, lane));
  return Date.now() - startedMs;
}

/** Spread evenly over the interval. After a stall it goes on where it was, without a burst. */
function reportInTurn(chargers: readonly Charger[]): void {
  let [due, next, lastMs] = [0, 0, performance.now()];
  setInterval(() => {
    const [nowMs, timestamp] = [performance.now(), new Date().toISOString()];
    due += (Math.min(nowMs - lastMs, 500) * chargers.length) / meterIntervalMs;
    lastMs = nowMs;
    for (; due >= 1; due--) chargers[next++ % chargers.length]?.report(timestamp);
  }, TICK_MS);
}

process.on('disconnect', () => process.exit());
process.on('message', async (request: LoadRequest) => {
  if (request === 'counts') return process.send?.(counts);
  if (request !== 'redial') {
    meterIntervalMs = request.meterIntervalMs ?? meterIntervalMs;
    fleet = {
      dial: request,
      chargers: Array.from(
        { length: request.chargers },
        (_, index) => new Charger(`CP${(request.first ?? 0) + index}`),
      ),
    };
    reportInTurn(fleet.chargers);
  }
  return fleet && process.send?.(await dialAll(fleet.dial, fleet.chargers));
});
