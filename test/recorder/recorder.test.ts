import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { accountLines } from '../../src/audit/account-text.js';
import { NOT_ATTESTED, recordText } from '../../src/audit/attestation.js';
import { periodReport } from '../../src/audit/period-report.js';
import { collect, findRecords } from '../../src/audit/search.js';
import { importPriceRows } from '../../src/recorder/price-import.js';
import { systemSecrets } from '../../src/runtime/random.js';
import { verifyLedgerFile } from '../helpers/audit.js';
import { SEEDED, tempDir } from '../helpers/basics.js';
import { embeddedParties, Market, refused } from '../helpers/market.js';
import { Wire } from './wire.js';

const between = (fromMs, untilMs, setpointW) => (tMs) => (tMs >= fromMs && tMs < untilMs ? setpointW : 0);
/** 10 samples of 4 s at 9 kW are 100 Wh. */
const STEP = between(8_000, 48_000, 9_000);
const writePrices = (wire, row) =>
  writeFileSync(
    join(wire.dir, 'prices.csv'),
    `start;up price (EUR/MWh);down price (EUR/MWh)\n2026-01-02T00:00Z;${row}\n`,
  );

const CHANNEL = { baseline: 'forecast', referenceLeadMs: 0, failedPay: 'full', channel: { rampOutMs: 20_000 } };

async function activated(bid = {}, askedW = STEP) {
  const wire = await Wire.open();
  await wire.bid(bid);
  await wire.run(140_000, askedW);
  return wire;
}

describe('bids', () => {
  test.each([
    [true, undefined],
    [undefined, true],
  ])('with the answer %s, the ISP passes, and the log says whether there was one', async (answer, isUnanswered) => {
    const wire = await activated({ answer });
    expect((await wire.account()).isps[0]).toMatchObject({ verdict: 'passed', settledUpWh: 100, amountCents: null });
    const [bid] = await wire.records('bid');
    expect(bid.evidence).toBe('matched');
    expect(bid.revisions[0].tso.isUnanswered).toBe(isUnanswered);
    expect(recordText(bid).includes('never acknowledged')).toBe(answer === undefined);
  });

  test('a refused bid covers nothing, and the setpoint is on record all the same', async () => {
    const wire = await activated({ answer: false });
    expect((await wire.account()).isps).toEqual([]);
    expect(await wire.setpoints()).toEqual([
      [8_000, 0, 9_000],
      [48_000, 0],
    ]);
  });

  test.each([
    ['accepted', true, 6_000],
    ['refused', false, 10_000],
    ['unanswered', undefined, 10_000],
  ])('a smaller revision that is %s', async (_, answer, openedW) => {
    const wire = await Wire.open();
    await wire.bid({ answer: true });
    await wire.bid({ revision: 2, sizeW: 6_000, answer });
    await wire.run(80_000, STEP);
    expect((await wire.records('bid'))[0]).toMatchObject({ evidence: 'matched', opened: { sizeW: openedW } });
  });

  test('an answer that is read after the gate counts', async () => {
    const wire = await Wire.open({ gateClosureMs: 120_000 });
    await wire.bid();
    await wire.run(-4_000);
    wire.tso.acknowledgement({ bidId: 'up-0', revision: 1, ispStartMs: wire.at(0), accepted: true, reason: null });
    await wire.run(80_000, STEP);
    expect((await wire.records('bid'))[0].revisions[0].tso).not.toHaveProperty('isUnanswered');
    expect((await wire.account()).isps[0].verdict).toBe('passed');
  });

  test('an answer that cannot be read still reaches the gateway', async () => {
    const wire = await Wire.open();
    wire.tso.acknowledgementDocument({ document: '<broken' });
    expect(wire.passedOn).toEqual([{ document: '<broken' }]);
  });
});

describe('setpoints', () => {
  test('one beyond the bid is logged as it came, and judged as far as the bid goes', async () => {
    const wire = await activated({}, between(8_000, 72_000, 25_000));
    expect(await wire.setpoints()).toEqual([
      [8_000, 10_000, 25_000],
      [60_000, 0, 25_000],
      [72_000, 0],
    ]);
    expect((await wire.account()).isps[0]).toMatchObject({ verdict: 'passed', requestedUpWh: 144 });
    expect(recordText((await wire.records('setpoint'))[0])).toMatch(/clamped to the bids from 25.0 kW/);
    expect(wire.passedOn).toContainEqual({ tMs: wire.at(8_000), setpointW: 25_000 });
  });

  test('in a channel it ramps out under the old bid for a while, and the bid is paid its own price', async () => {
    const wire = await Wire.open(CHANNEL);
    await wire.bid();
    await wire.run(120_000, between(8_000, 100_000, 9_000));
    expect(await wire.setpoints()).toEqual([
      [8_000, 9_000],
      [80_000, 0, 9_000],
      [100_000, 0],
    ]);
    expect((await wire.records('bid'))[0].opened.priceCentsPerMWh).toBe(5_000);
  });

  test('a pool that does not deliver fails', async () => {
    const wire = await Wire.open({ responseMs: 4_000 });
    await wire.bid();
    await wire.run(80_000, STEP, 0);
    expect((await wire.account()).isps[0].verdict).toBe('failed');
  });

  test('a silent TSO leaves a gap and no setpoint', async () => {
    const wire = await activated({}, (tMs) =>
      tMs >= 12_000 && tMs < 44_000 ? null : between(4_000, 56_000, 9_000)(tMs),
    );
    expect(await wire.setpoints()).toEqual([
      [4_000, 9_000],
      [44_000, 9_000],
      [56_000, 0],
    ]);
    expect((await wire.account()).isps[0].tsoGapWindows).toBe(1);
  });

  test('hundreds in a window are thinned to those in force at a sample', async () => {
    const wire = await Wire.open();
    await wire.bid();
    await wire.run(0);
    for (let tMs = 10; tMs <= 4_000; tMs += 10) wire.tso.setpoint({ tMs: wire.at(tMs), setpointW: tMs });
    await wire.run(24_000, () => 4_000);
    expect(await wire.setpoints()).toEqual([[4_000, 4_000]]);
  });

  test('after a restart the bid stands, and the window that it cut is a gap', async () => {
    const wire = await Wire.open();
    await wire.bid();
    await wire.run(24_000, STEP);
    await wire.stop();
    await wire.start();
    await wire.run(140_000, STEP);
    expect((await wire.account()).isps[0]).toMatchObject({ verdict: 'passed', tsoGapWindows: 1 });
    expect(wire.recorder.status().refused).toBe(0);
  });

  test('an ISP that passes while the gateway is down is closed as a gap', async () => {
    const wire = await Wire.open();
    await wire.bid();
    await wire.stop();
    await wire.run(124_000);
    await wire.start();
    await wire.run(400_000, () => 5_000);
    expect((await wire.account()).unjudged).toMatchObject([{ startMs: wire.at(0), reason: 'tso-gap' }]);
    expect(wire.database.all('SELECT refusal FROM outbox')).toEqual([]);
  });

  const stretch = fc.record({
    lengthMs: fc.integer({ min: 1, max: 12 }).map((samples) => 4_000 * samples),
    askedW: fc.constantFrom(null, 0, 3_000, 9_000, 30_000, -4_000, -30_000),
    restarts: fc.integer({ min: 0, max: 5 }).map((one) => one === 0),
  });
  const bid = fc.record({
    isp: fc.integer({ min: 0, max: 3 }),
    direction: fc.constantFrom('up', 'down'),
    sizeW: fc.constantFrom(0, 5_000, 10_000),
    answer: fc.constantFrom(true, false, undefined),
  });

  test.each([
    ['a band', {}],
    ['a channel', CHANNEL],
  ])('in %s, the contract refuses nothing and holds only what was sent, whatever the TSO does', async (_, rules) => {
    const scripts = [fc.array(bid, { minLength: 4 }), fc.array(stretch, { minLength: 6 })] as const;
    await fc.assert(
      fc.asyncProperty(...scripts, async (bids, stretches) => {
        const wire = await Wire.open(rules);
        for (const [index, one] of bids.entries()) await wire.bid({ ...one, revision: index + 1 });
        let untilMs = -20_000;
        for (const { lengthMs, askedW, restarts } of stretches) {
          untilMs += lengthMs;
          await wire.run(untilMs, () => askedW);
          if (restarts) await wire.stop().then(() => wire.start());
        }
        await wire.run(untilMs + 40_000);
        expect(wire.database.all('SELECT refusal FROM outbox')).toEqual([]);
        const sent = wire.passedOn.filter((message) => 'setpointW' in message);
        for (const [tMs, coveredW, receivedW = coveredW] of await wire.setpoints())
          expect(sent.findLast((message) => message.tMs <= wire.at(tMs)).setpointW).toBe(receivedW);
        await wire.stop();
      }),
      { ...SEEDED, numRuns: 8, endOnFailure: true },
    );
  });
});

describe('prices and closing', () => {
  const amountCents = async (wire) => (await wire.account()).isps[0].amountCents;

  test('an ISP waits for its price, over its close and a restart, and settles when the file has it', async () => {
    const wire = await activated();
    writePrices(wire, ';20');
    await wire.run(400_000);
    expect((await wire.account()).isps[0]).toMatchObject({ closed: true, amountCents: null });
    await wire.stop();
    await wire.start();
    writePrices(wire, '1000,5;20');
    await wire.run(420_000);
    expect(await amountCents(wire)).toBe(10);
  });

  test('a file that cannot be read is named, and gives no price', async () => {
    const wire = await activated();
    writeFileSync(join(wire.dir, 'prices.csv'), 'a,b\n1,2\n');
    await wire.run(160_000);
    expect(wire.recorder.status().pricesFault).toMatch(/prices\.csv/);
    expect(await amountCents(wire)).toBeNull();
  });

  test('prices from the wire settle it', async () => {
    const wire = await activated();
    wire.tso.prices({ ispStartMs: wire.at(0), upCentsPerMWh: 200_000, downCentsPerMWh: null });
    await wire.run(160_000);
    expect(await amountCents(wire)).toBe(20);
  });

  test('an import logs a price once, and reports another without changing it', async () => {
    const wire = await activated();
    const importing = (upCentsPerMWh) =>
      importPriceRows(wire.market.ledgers.recorder, systemSecrets, [
        { startMs: wire.at(0), upCentsPerMWh, downCentsPerMWh: null },
      ]);
    expect(await importing(100_000)).toMatchObject({ logged: 2, known: 0, conflicts: [], unsettledMs: [] });
    expect(await importing(100_000)).toMatchObject({ logged: 0, known: 2 });
    expect((await importing(300_000)).conflicts[0]).toMatchObject({ kept: { upCentsPerMWh: 100_000 } });
    expect(await amountCents(wire)).toBe(10);
  });

  test("an outage loses nothing, and no ISP is closed before the gateway's logs are in", async () => {
    const wire = await Wire.open();
    [wire.isLedgerDown, wire.isBspBehind] = [true, true];
    await wire.bid({ answer: true });
    writePrices(wire, '1000;20');
    await wire.run(400_000, STEP);
    expect((await wire.account()).isps).toEqual([]);
    wire.isLedgerDown = false;
    await vi.waitFor(() => expect(wire.recorder.status().pending).toBe(0), 20_000);
    await wire.run(420_000);
    expect((await wire.account()).isps[0]).toMatchObject({ verdict: 'passed', amountCents: 10, closed: false });
    wire.isBspBehind = false;
    await wire.run(440_000);
    expect((await wire.account()).isps[0].closed).toBe(true);
  });
});

describe('attestation', () => {
  test('all that rests on the recorder says so, also after the founder has written, and the ledger replays', async () => {
    const wire = await Wire.open();
    const { market } = wire;
    await market.tariff(-60_000);
    await wire.bid();
    await wire.run(140_000, STEP);
    await market.submit('tso', 'amendParty', { name: 'recorder', atMs: wire.at(0), reason: 'test', isRevoked: true });
    await market.prices(0, 100_000, 0);
    const records = await collect(findRecords(market.ledgers.auditor, {}));
    const kinds = (flag) =>
      new Set(records.filter(({ isTsoAttested }) => isTsoAttested === flag).map(({ kind }) => kind));
    expect(kinds(undefined)).toEqual(new Set(['handshake', 'available', 'deltaP']));
    expect([...kinds(false)]).toEqual(
      expect.arrayContaining(['bid', 'setpoint', 'verification', 'settlement', 'reward']),
    );
    expect(records.find(({ kind }) => kind === 'setpoint').logs).toEqual([expect.stringMatching(/^recorder\//)]);

    const verified = await verifyLedgerFile(wire.path);
    expect(verified).toMatchObject({ ok: true, isTsoAttested: false });
    expect(accountLines(await wire.account(), 'UTC')).toContain(NOT_ATTESTED);
    const day = { fromMs: wire.at(0), untilMs: wire.at(86_400_000), zone: 'UTC' };
    expect(await periodReport(market.ledgers.auditor, day, verified)).toContain('<strong>Not attested by the TSO.');
  });

  test('a recorder keeps neither register nor rulebooks, and cannot pass off any figure as clamped', async () => {
    const { market, at } = await Wire.open();
    const party = { name: 'x', role: 'auditor', identity: 'x' };
    await refused(market.submit('recorder', 'registerParty', party), 'forbidden', /recorder is recorder/);
    const rulebook = { fromMs: at(0), rulebook: RULEBOOKS.lab };
    await refused(market.submit('recorder', 'setRulebook', rulebook), 'forbidden', /is for tso/);
    const window = { bsp: 'bsp1', windowStartMs: at(0), opened: [], toldW: Array(5).fill(null) };
    const logs = { ...window, setpoints: [[at(0), 0]], received: [[at(4_000), 5]] };
    await refused(market.submit('recorder', 'logDispatch', logs), 'invalid', /clamped to the bids/);
  });

  test("a TSO on the ledger cannot use a recorder's fields", async () => {
    const market = await Market.witnessed(embeddedParties(tempDir()));
    const bid = { bsp: 'bsp1', ispStartMs: market.at(0), bidId: 'a', revision: 1, atMs: 0, commitment: null };
    await refused(market.submit('tso', 'logBid', { ...bid, isUnanswered: true }), 'invalid', /only a recorder/);
  });
});
