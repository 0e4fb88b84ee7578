import { join } from 'node:path';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { accountOf } from '../../src/audit/account.js';
import { EmbeddedLedger } from '../../src/ledger/embedded/embedded-ledger.js';
import { LedgerUnreachable, recordsOf } from '../../src/ledger/ledger.js';
import { commitmentOf } from '../../src/market/messages.js';
import { startRecorder } from '../../src/recorder/recorder.js';
import { recorderSettingsSchema } from '../../src/recorder/settings.js';
import { openRecorderStore } from '../../src/recorder/store.js';
import { systemSecrets } from '../../src/runtime/random.js';
import { clockRounds } from '../../src/runtime/rounds.js';
import { SimulatedClock } from '../../src/runtime/simulated-clock.js';
import { collect, newSigner, quiet, tempDir } from '../helpers/basics.js';
import { embeddedParties, Market } from '../helpers/market.js';

const REST_W = -50_000;

/** A recorder on a real ledger, between a scripted TSO and a BSP whose one asset follows at once. Times count from ISP 0. */
export class Wire {
  dir = tempDir();
  isLedgerDown = false;
  isBspBehind = false;
  passedOn = [];

  static async open(rules = {}) {
    const wire = new Wire();
    const parties = embeddedParties(wire.dir);
    const signer = newSigner();
    wire.path = parties.path;
    wire.market = await Market.registered(parties);
    wire.market.ledgers.recorder = new EmbeddedLedger(parties.path, signer);
    const recorder = { name: 'recorder', role: 'recorder', identity: signer.publicKey };
    await wire.market.submit('tso', 'registerParty', recorder);
    await wire.market.newDay({ ...RULEBOOKS.lab, needsCommitment: undefined, ...rules });
    wire.asset = await wire.market.plug('car', { pluggedMs: -wire.market.rulebook.gateClosureMs - 120_000 });
    wire.clock = new SimulatedClock(wire.at(-wire.market.rulebook.gateClosureMs - 50_000));
    await wire.start();
    return wire;
  }

  at = (tMs) => this.market.at(tMs);

  async start() {
    const { clock, dir, market } = this;
    const unlessDown =
      (name) =>
      (...args) =>
        this.isLedgerDown ? Promise.reject(new LedgerUnreachable('down')) : market.ledgers.recorder[name](...args);
    this.database = openRecorderStore(join(dir, 'recorder.db'));
    this.recorder = await startRecorder({
      clock,
      rounds: clockRounds(clock),
      secrets: systemSecrets,
      logger: quiet,
      bsp: 'bsp1',
      dir,
      settings: recorderSettingsSchema.parse({}),
      zone: 'UTC',
      holdMs: 8_000,
      database: this.database,
      ledger: { submit: unlessDown('submit'), query: unlessDown('query') },
      isBspBehind: () => this.isBspBehind,
    });
    const listen = (handlers) => {
      this.tso = handlers;
    };
    this.channel = this.recorder.around({ send: () => {}, listen });
    const passOn = (message) => this.passedOn.push(message);
    this.channel.listen({ setpoint: passOn, acknowledgement: passOn, acknowledgementDocument: passOn, prices: passOn });
  }

  async stop() {
    await this.recorder.stop();
    this.database.close();
    this.recorder = null;
  }

  /** `answer` is the TSO's: true, false, or undefined for none. */
  async bid({ isp = 0, direction = 'up', sizeW = 10_000, revision = 1, answer, rateBpPerMin = 10_000 } = {}) {
    const reference = { bidId: `${direction}-${isp}`, revision, ispStartMs: this.at(isp * this.market.rulebook.ispMs) };
    const salts = { termsSalt: systemSecrets(), priceSalt: systemSecrets() };
    const offer = sizeW === 0 ? null : { direction, sizeW, rateBpPerMin, priceCentsPerMWh: 5_000, ...salts };
    const logged = { bsp: 'bsp1', ...reference, atMs: this.clock.nowMs(), commitment: commitmentOf(offer) };
    await this.market.submit('bsp1', 'logBid', logged);
    this.channel.send('bid', { ...reference, offer });
    if (answer !== undefined) this.tso.acknowledgement({ ...reference, accepted: answer, reason: null });
  }

  /** `askedW` gives the TSO's setpoint, or null while it is silent. The asset delivers up to `mostW`. */
  async run(untilMs, askedW = () => 0, mostW = 10_000) {
    const { clock, market } = this;
    const { sampleMs, windowMs } = market.rulebook;
    this.readings ??= [];
    for (let tMs = clock.nowMs() - (clock.nowMs() % sampleMs) + sampleMs; tMs <= this.at(untilMs); tMs += sampleMs) {
      await clock.runUntil(tMs, () => this.recorder?.outbox.flushed());
      const setpointW = askedW(tMs - this.at(0));
      const poolW = REST_W + Math.max(-mostW, Math.min(mostW, setpointW ?? 0));
      if (this.recorder) {
        this.channel.send('measurement', { tMs, poolW, deltaW: 0, reference: { tMs: tMs + 64_000, powerW: REST_W } });
        if (setpointW !== null) this.tso.setpoint({ tMs, setpointW });
      }
      this.readings.push(tMs % windowMs, poolW);
      if ((tMs + sampleMs) % windowMs !== 0) continue;
      const rows = [[this.asset, ...this.readings.splice(0)]];
      await market.submit('bsp1', 'logReadings', { windowStartMs: tMs + sampleMs - windowMs, rows, setpoints: [] });
    }
  }

  account = () => accountOf(this.market.ledgers.auditor, { bsp: 'bsp1' });
  records = (kind) => collect(recordsOf(this.market.ledgers.auditor, kind));

  async setpoints() {
    const all = [...(await this.records('setpoint')), ...(await this.records('setpointEnd'))];
    return all
      .sort((a, b) => a.atMs - b.atMs)
      .map(({ atMs, tsoW, receivedW }) => [atMs - this.at(0), tsoW, ...(receivedW === undefined ? [] : [receivedW])]);
  }
}
