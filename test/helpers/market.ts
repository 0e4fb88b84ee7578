import { join } from 'node:path';
import { expect } from 'vitest';
import { sha256Hex } from '../../chaincode/contract/core/canonical.js';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { EmbeddedLedger, foundEmbeddedLedger } from '../../src/ledger/embedded/embedded-ledger.js';
import { recordsOf } from '../../src/ledger/ledger.js';
import { commitmentOf } from '../../src/market/messages.js';
import { signStatement } from '../../src/market/witness-messages.js';
import { collect, newSigner } from './basics.js';
import { commitmentTo } from './commitment.js';

export const [WITNESS, SECOND_WITNESS] = [newSigner(), newSigner()];
/** The rulebooks of the first release had none of these fields. */
export const FIRST_RULES = {
  needsCommitment: undefined,
  failedPay: undefined,
  disputedPay: undefined,
  bidsPerDirection: undefined,
};
export const WINDOWS_MS = [-20_000, 0, 20_000, 40_000];
export const PLUGGED = { 'plug-in': -121_000, permission: -119_000 };
export const dropping = (ms) => (ms < 0 ? -11_000 : -6_000);
export const steady = () => -11_000;
const DAY_MS = 86_400_000;
export const PARTY_ROLES = { bsp1: 'bsp', bsp2: 'bsp', dso: 'dso', auditor: 'auditor' };

export const refused = (promise, code, reason) =>
  expect(promise).rejects.toMatchObject({ name: 'Refusal', code, reason: expect.stringMatching(reason) });

/** Each party's connection to one new embedded ledger, and the identities to register them under. */
export function embeddedParties(dir) {
  const path = join(dir, 'ledger.db');
  const signers = Object.fromEntries(['tso', ...Object.keys(PARTY_ROLES)].map((name) => [name, newSigner()]));
  foundEmbeddedLedger(path, signers.tso, 'test');
  const each = (make) => Object.fromEntries(Object.entries(signers).map(([name, signer]) => [name, make(signer)]));
  return {
    path,
    signers,
    ledgers: each((signer) => new EmbeddedLedger(path, signer)),
    identities: each((signer) => signer.publicKey),
  };
}

/** Writes to a ledger as its parties would. All ids and salts are fixed, so two ledgers get the very same transactions. */
export class Market {
  submissions = {};
  lastAsset = {};
  startMs = Date.UTC(2026, 0, 1);

  constructor({ ledgers, identities }) {
    this.ledgers = ledgers;
    this.identities = identities;
  }

  static async registered(parties) {
    const market = new Market(parties);
    for (const name of Object.keys(PARTY_ROLES)) await market.register(name);
    return market;
  }

  static async witnessed(parties, rules) {
    const market = await Market.registered(parties);
    await market.registerWitnesses();
    await market.newDay(rules);
    return market;
  }

  async registerWitnesses() {
    await this.submit('tso', 'registerParty', { name: 'maker', role: 'witness', identity: WITNESS.publicKey });
    await this.submit('tso', 'registerParty', { name: 'meter', role: 'witness', identity: SECOND_WITNESS.publicKey });
  }

  register(name) {
    return this.submit('tso', 'registerParty', { name, role: PARTY_ROLES[name], identity: this.identities[name] });
  }

  submit(party, name, args) {
    this.submissions[party] = (this.submissions[party] ?? 0) + 1;
    return this.ledgers[party].submit({ id: `s${this.submissions[party]}`, name, argsJson: JSON.stringify(args) });
  }

  /** Moves on to a new day under its own rulebook, so that scenarios can share a ledger. Times are then relative to it. */
  async newDay(rules = {}) {
    this.startMs += DAY_MS;
    this.rulebook = { ...RULEBOOKS.lab, ...rules };
    await this.submit('tso', 'setRulebook', { fromMs: this.startMs - DAY_MS / 4, rulebook: this.rulebook });
  }

  at = (tMs) => this.startMs + tMs;
  pseudonym = (name) => sha256Hex(`${this.startMs}/${name}`);

  records(kind, bsp = 'bsp1') {
    const period = { fromMs: this.at(-DAY_MS / 4), untilMs: this.at(DAY_MS / 2) };
    return collect(recordsOf(this.ledgers.auditor, kind, { bsp, ...period }));
  }

  isp(isp = 0, bsp = 'bsp1') {
    return this.ledgers.auditor.query('getIsp', { bsp, ispStartMs: this.at(isp * this.rulebook.ispMs) });
  }

  async samples(bsp = 'bsp1') {
    return (await this.records('poolDeltaP', bsp)).flatMap((record) => record.samples);
  }

  /** Gives the asset's number. */
  async plug(name, { bsp = 'bsp1', pluggedMs = -120_000, permittedMs = pluggedMs, startW, area } = {}) {
    const asset = (this.lastAsset[bsp] ?? 0) + 1;
    const pseudonym = this.pseudonym(name);
    const events = [
      { kind: 'handshake', pseudonym, atMs: this.at(pluggedMs) },
      { kind: 'available', pseudonym, atMs: this.at(permittedMs), asset, startW, area },
    ];
    const { refused } = await this.submit(bsp, 'logSessions', { events });
    expect(refused).toBeUndefined();
    this.lastAsset[bsp] = asset;
    return asset;
  }

  /** Each is `[kind, name, tMs, more]`. */
  events(list, bsp = 'bsp1') {
    const events = list.map(([kind, name, tMs, more]) => ({
      kind,
      pseudonym: this.pseudonym(name),
      atMs: this.at(tMs),
      ...more,
    }));
    return this.submit(bsp, 'logSessions', { events });
  }

  alias(name, alias, bsp = 'bsp1') {
    const events = [{ kind: 'alias', pseudonym: this.pseudonym(name), alias: this.pseudonym(alias) }];
    return this.submit(bsp, 'logSessions', { events });
  }

  tariff(tMs, { feeCentsPerHour = 0, shareBp = 5_000, reward = { type: 'share', shareBp }, discharge } = {}) {
    return this.submit('bsp1', 'setTariff', { fromMs: this.at(tMs), tariff: { feeCentsPerHour, reward, discharge } });
  }

  /** Prices ISP 0 so that a Wh is worth a cent, closes it, and gives its verdict and money in one object. */
  async outcome({ bsp = 'bsp1', prices = [1_000_000, 1_000_000] } = {}) {
    if (!(await this.ledgers.tso.query('getPrices', { ispStartMs: this.at(0) }))) await this.prices(0, ...prices);
    await this.close(0, { bsp });
    const { verification, settlement } = await this.isp(0, bsp);
    return { ...verification, ...settlement };
  }

  /**
   * The two logs of ISP 0 for one step, to be written in any order. `rowsAt` gives a window's rows, with one reading
   * each, or false to leave it out; `liveAt` gives those that the TSO hears of, or null. Honest delivery is 83 Wh.
   */
  async step(
    rowsAt,
    { bsp = 'bsp1', liveAt = rowsAt, setpointW = 5_000, commits = false, windowsMs = WINDOWS_MS } = {},
  ) {
    const opening = await this.bid({ bsp, direction: setpointW > 0 ? 'up' : 'down' });
    const setpoints = (ms) => (ms === 0 ? [[0, setpointW]] : []);
    const commitmentsAt = (ms, rows) =>
      [0, 4_000, 8_000, 12_000, 16_000].map((offsetMs) =>
        commitmentTo(
          this.at(ms + offsetMs),
          rows.map(([asset, takenMs, powerW]) => [asset, offsetMs - takenMs, powerW]),
        ),
      );
    const logs = {
      byBsp: async (which = windowsMs) => {
        for (const ms of which.filter(rowsAt)) await this.readings(ms, rowsAt(ms), { bsp, setpoints: setpoints(ms) });
      },
      byTso: async (which = windowsMs) => {
        for (const ms of which) {
          const live = liveAt(ms);
          const commitments = commits
            ? live && commits !== 'none'
              ? commitmentsAt(ms, live)
              : Array(5).fill(null)
            : undefined;
          const toldW = live ? live.reduce((sumW, row) => sumW + row[2], 0) : null;
          await this.dispatch(ms, toldW, {
            bsp,
            setpoints: setpoints(ms),
            opened: ms === 0 ? [opening] : [],
            commitments,
          });
        }
      },
      async byBoth() {
        await logs.byTso();
        await logs.byBsp();
      },
    };
    return logs;
  }

  /** A car that its witness has seen plug in. Gives what makes its rows. */
  async witnessedCar(name = 'car', options = {}) {
    const asset = await this.plug(name, options);
    await this.carry([this.saw(name, PLUGGED, options)], options);
    return (powerAt, takenMs = 0) =>
      (ms) => [[asset, takenMs, powerAt(ms)]];
  }

  witness(powerAt, { name = 'car', windowsMs = WINDOWS_MS, ...options } = {}) {
    return this.carry(
      windowsMs.map((ms) => this.measured(ms, { [name]: powerAt(ms) }, options)),
      options,
    );
  }

  unplug(names, tMs, bsp = 'bsp1') {
    const events = names.map((name) => ({ kind: 'unshake', pseudonym: this.pseudonym(name), atMs: this.at(tMs) }));
    return this.submit(bsp, 'logSessions', { events });
  }

  /** Logs a bid by the parties in `by`, and gives what opens it. */
  async bid({
    bsp = 'bsp1',
    by = [bsp, 'tso'],
    isp = 0,
    direction = 'up',
    bidId = direction,
    revision = 1,
    lateMs = 0,
    ...terms
  } = {}) {
    const offer = { direction, sizeW: 10_000, rateBpPerMin: 10_000, termsSalt: 'a'.repeat(32), ...terms };
    const commitment = terms.withdrawn
      ? null
      : commitmentOf({ ...offer, priceCentsPerMWh: 1, priceSalt: 'b'.repeat(32) });
    const ispStartMs = this.at(isp * this.rulebook.ispMs);
    const atMs = ispStartMs - this.rulebook.gateClosureMs + lateMs;
    for (const party of by) await this.submit(party, 'logBid', { bsp, ispStartMs, bidId, revision, atMs, commitment });
    return { ...offer, bidId };
  }

  /** As the registered witness, unless `signer` is another. */
  statement(body, { bsp = 'bsp1', witness = 'maker', signer = witness === 'maker' ? WITNESS : SECOND_WITNESS } = {}) {
    return signStatement(witness, signer, { version: 1, bsp, ...body });
  }

  carry(statements, { bsp = 'bsp1', by = bsp } = {}) {
    return this.submit(by, 'logWitnesses', { bsp, statements });
  }

  saw(name, facts, options) {
    const events = Object.entries(facts).map(([kind, tMs]) => ({
      kind,
      pseudonym: this.pseudonym(name),
      atMs: this.at(tMs),
    }));
    return this.statement({ type: 'sessions', events }, options);
  }

  /** `powersW` has a steady power for each name. */
  measured(windowMs, powersW, options) {
    const power = Object.fromEntries(
      Object.entries(powersW).map(([name, powerW]) => [this.pseudonym(name), [-35_000, powerW]]),
    );
    return this.statement({ type: 'power', windowStartMs: this.at(windowMs), power }, options);
  }

  /** Logs ISP 0 on both sides, for a setpoint of 5 kW. `powersAt` gives each asset's power in a window. */
  async activate(powersAt, { bsp = 'bsp1', between } = {}) {
    const opened = [await this.bid({ bsp })];
    for (const ms of [-20_000, 0, 20_000, 40_000]) {
      const rows = Object.entries(powersAt(ms)).map(([asset, powerW]) => [Number(asset), 0, powerW]);
      const setpoints = ms === 0 ? [[0, 5_000]] : [];
      await between?.(ms);
      await this.readings(ms, rows, { bsp, setpoints });
      await this.dispatch(
        ms,
        rows.reduce((sumW, row) => sumW + row[2], 0),
        { bsp, setpoints, opened: ms === 0 ? opened : [] },
      );
    }
  }

  absolute = (setpoints) => setpoints.map(([tMs, setpointW]) => [this.at(tMs), setpointW]);

  readings(windowMs, rows, { bsp = 'bsp1', setpoints = [] } = {}) {
    return this.submit(bsp, 'logReadings', {
      windowStartMs: this.at(windowMs),
      rows,
      setpoints: this.absolute(setpoints),
    });
  }

  /** `toldW` is a list, or one figure for the whole window. */
  dispatch(windowMs, toldW, { bsp = 'bsp1', setpoints = [], opened = [], references, commitments, joinedW } = {}) {
    return this.submit('tso', 'logDispatch', {
      bsp,
      windowStartMs: this.at(windowMs),
      opened,
      setpoints: this.absolute(setpoints),
      toldW: Array.isArray(toldW) ? toldW : Array(this.rulebook.windowMs / this.rulebook.sampleMs).fill(toldW),
      references,
      commitments,
      joinedW,
    });
  }

  prices(isp, upCentsPerMWh, downCentsPerMWh) {
    return this.submit('tso', 'logPrices', {
      ispStartMs: this.at(isp * this.rulebook.ispMs),
      upCentsPerMWh,
      downCentsPerMWh,
    });
  }

  close(isp = 0, { bsp = 'bsp1', earlyMs = 0 } = {}) {
    const { ispMs, closeAfterMs } = this.rulebook;
    const ispStartMs = this.at(isp * ispMs);
    return this.submit('tso', 'closeIsp', { bsp, ispStartMs, atMs: ispStartMs + ispMs + closeAfterMs - earlyMs });
  }

  /** One car at 11 kW that drops by `deliveredW` for a setpoint of 5 kW through ISP 0. Gives the logs, to be written in any order. */
  async plainActivation({ bsp = 'bsp1', deliveredW = 5_000, bidBy } = {}) {
    const asset = await this.plug(`car of ${bsp}`, { bsp });
    const opening = await this.bid({ bsp, by: bidBy });
    const windowsMs = [-20_000, 0, 20_000, 40_000];
    const powerW = (windowMs) => -11_000 + (windowMs < 0 ? 0 : deliveredW);
    const setpoints = (windowMs) => (windowMs === 0 ? [[0, 5_000]] : []);
    return {
      byBsp: async (skipMs) => {
        for (const ms of windowsMs)
          if (ms !== skipMs) await this.readings(ms, [[asset, 0, powerW(ms)]], { bsp, setpoints: setpoints(ms) });
        await this.unplug([`car of ${bsp}`], 60_000, bsp);
      },
      byTso: async (toldW = powerW) => {
        for (const ms of windowsMs)
          await this.dispatch(ms, toldW(ms), { bsp, setpoints: setpoints(ms), opened: ms === 0 ? [opening] : [] });
      },
    };
  }
}
