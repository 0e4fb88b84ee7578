import { onTestFinished } from 'vitest';
import { WebSocketServer } from 'ws';
import { ocpp16 } from '../../src/chargepoint/ocpp/v16.js';
import { ocpp201 } from '../../src/chargepoint/ocpp/v201.js';
import { SimulatedCharger } from '../../src/chargepoint/simulated-charger.js';
import { seededRandom } from '../../src/runtime/random.js';
import { SimulatedClock } from '../../src/runtime/simulated-clock.js';
import { START_MS, visit } from './rig.js';
import { schemaFault } from './wire-charger.js';

const EXACT = { isDc: false, voltageV: 230, reactionMs: 1_000, meterGain: 1, meterNoise: 0, readingAgeMs: 0 };
const ACCEPTED = { status: 'Accepted' };

/** A simulated charger at a central system that only agrees. Every frame of the charger's must fit the OCPP schemas. */
export class Bench {
  clock = new SimulatedClock(START_MS);
  /** The charger's calls. */
  heard = [];
  dials = 0;
  violations = [];
  calls = 0;
  transactions = 0;

  static async start({ version = '1.6', hardware, car, connectors = 1 } = {}) {
    const bench = new Bench();
    const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
    await new Promise((resolve) => server.once('listening', resolve));
    server.on('connection', (socket) => bench.attach(socket));
    bench.version = version;
    bench.charger = new SimulatedCharger({
      url: `ws://127.0.0.1:${server.address().port}`,
      chargerId: 'CP1',
      password: 'not checked',
      protocol: version === '1.6' ? ocpp16 : ocpp201,
      hardware: { ...EXACT, ...hardware },
      connectors,
      clock: bench.clock,
      random: seededRandom(1, 'bench'),
      onStarted() {},
      onFault() {},
    });
    onTestFinished(async ({ expect }) => {
      await bench.charger.stop();
      server.close();
      expect(bench.violations).toEqual([]);
    });
    bench.charger.start();
    for (const connector of bench.charger.connectors)
      bench.charger.plug(connector, visit({ car: { maxA: 32, ...car }, energyWh: 60_000 }));
    await bench.run(0);
    return bench;
  }

  attach(socket) {
    this.socket = socket;
    this.dials += 1;
    socket.on('message', (text) => {
      const [type, id, ...rest] = JSON.parse(text);
      if (type !== 2) return this.onReply(type === 3 ? rest[0] : { error: rest[0] });
      const [action, params] = rest;
      this.check(action, 'req', params);
      this.heard.push({ action, ...params });
      const transactionId = action === 'StartTransaction' ? ++this.transactions : undefined;
      socket.send(JSON.stringify([3, id, { idTagInfo: ACCEPTED, idTokenInfo: ACCEPTED, transactionId }]));
    });
  }

  check(action, part, payload) {
    const fault = schemaFault(`ocpp${this.version}`, action, part, payload);
    if (fault) this.violations.push(fault);
  }

  run = (durationMs) => this.clock.runUntil(this.clock.nowMs() + durationMs);
  all = (action) => this.heard.filter((call) => call.action === action);
  amps = (index = 0) =>
    Math.round(10 * this.charger.connectors[index].outlet.meteredFlow(this.clock.nowMs()).lineA) / 10;

  /** Gives the answer, once the charger has had time to act on it; 'silence' if none comes in `patienceMs`. */
  async ask(action, params, patienceMs = 5_000) {
    let timer;
    const reply = await new Promise((resolve) => {
      this.onReply = resolve;
      timer = setTimeout(resolve, patienceMs, 'silence');
      this.socket.send(JSON.stringify([2, String(++this.calls), action, params]));
    });
    clearTimeout(timer);
    if (reply !== 'silence' && !reply.error) this.check(action, 'conf', reply);
    await this.run(1_000);
    return reply;
  }

  /** A profile in this version's words, by default a TxProfile from now on. Gives the status. */
  async limit(limit, { id = 100, purpose = 'TxProfile', connectorId = 1, kind = 'Absolute', ...more } = {}) {
    const { stackLevel = 0, unit = 'A', duration, numberPhases, patienceMs } = more;
    const transactionId = purpose === 'TxProfile' ? this.charger.connectors[connectorId - 1].transaction.id : undefined;
    const head = { stackLevel, chargingProfilePurpose: purpose, chargingProfileKind: kind };
    const schedule = {
      startSchedule: kind === 'Absolute' ? new Date(this.clock.nowMs()).toISOString() : undefined,
      duration,
      chargingRateUnit: unit,
      chargingSchedulePeriod: [{ startPeriod: 0, limit, numberPhases }],
    };
    const params =
      this.version === '1.6'
        ? { connectorId, csChargingProfiles: { chargingProfileId: id, ...head, chargingSchedule: schedule } }
        : {
            evseId: connectorId,
            chargingProfile: { id, transactionId, ...head, chargingSchedule: [{ id, ...schedule }] },
          };
    const reply = await this.ask('SetChargingProfile', params, patienceMs);
    return reply.status ?? reply;
  }

  /** On 1.6: asks for these measurands, and gives the status and the values of the next reading. */
  async sample(measurands) {
    const { status } = await this.ask('ChangeConfiguration', { key: 'MeterValuesSampledData', value: measurands });
    return { status, values: await this.reading() };
  }

  async reading() {
    await this.ask('TriggerMessage', { requestedMessage: 'MeterValues' });
    const { sampledValue } = this.all('MeterValues').at(-1).meterValue[0];
    return sampledValue.map(({ value, unit, phase }) => [value, unit, phase].filter(Boolean).join(' '));
  }
}
