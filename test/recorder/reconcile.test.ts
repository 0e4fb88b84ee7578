import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, expect, test } from 'vitest';
import { reconcile } from '../../src/audit/reconcile.js';
import { exportLedger } from '../../src/audit/verify/export.js';
import { embeddedSource } from '../../src/audit/verify/source.js';
import { readStatement } from '../../src/datasets/index.js';
import { commitmentOf } from '../../src/market/messages.js';
import { tempDir } from '../helpers/basics.js';
import { afrr } from '../helpers/cli.js';
import { Wire } from './wire.js';

function read(text, options = {}) {
  const path = join(tempDir(), 'statement.csv');
  writeFileSync(path, text);
  return readStatement(path, { defaultZone: 'UTC', ...options });
}

describe("reading a TSO's statement", () => {
  const tMs = Date.UTC(2026, 0, 15, 19);
  const expected = [
    { tMs, upWh: 1_250, downWh: 500, amountCents: 1_050 },
    { tMs: tMs + 900_000, upWh: 0, downWh: 2_000, amountCents: -300 },
  ];

  test.each([
    [
      'a row for each ISP',
      'start,up energy (kWh),down energy (kWh),amount (EUR)\n2026-01-15T19:00Z,1.25,0.5,10.50\n2026-01-15T19:15Z,,2,-3\nTotal,1.25,2.5,7.5',
    ],
    [
      'a row for each direction and bid, in German',
      'Datum;Uhrzeit;Richtung;Menge [MWh];Betrag\n15.01.2026;19:00;POS;0,001;10,00 €\n15.01.2026;19:00;POS;0,00025;1,50 €\n15.01.2026;19:00;NEG;-0,0005;-1,00 €\n15.01.2026;19:15;NEG;-0,002;-3,00 €',
    ],
    [
      'an amount for each direction, beside a price',
      'time,volume up Wh,volume down Wh,amount up EUR,amount down EUR,settlement (EUR/MWh)\n2026-01-15 19:00,1250,500,11.5,-1,80\n2026-01-15 19:15,0,2000,0,-3,80',
    ],
  ])('%s', async (_, text) => {
    expect(await read(text)).toMatchObject({ rows: expected, skippedCount: 0 });
  });

  test('the hour that comes twice is told apart for each direction', async () => {
    const rows = ['02:30', '02:45', '02:00', '02:30'].flatMap((time) =>
      ['A01', 'A02'].map((way) => `2026-10-25 ${time},${way},1`),
    );
    const statement = await read(['start,direction,energy kWh', ...rows].join('\n'), { zone: 'Europe/Berlin' });
    expect(statement.rows.map((row) => [new Date(row.tMs).toISOString().slice(11, 16), row.upWh, row.downWh])).toEqual(
      ['00:30', '00:45', '01:00', '01:30'].map((time) => [time, 1_000, 1_000]),
    );
  });

  test('what is unclear is named', async () => {
    const header = 'start,direction,energy kWh,amount (NOK)\n';
    await expect(read(`${header}2026-01-15 19:00,up,1,5`)).rejects.toThrow(/another currency/);
    await expect(read('start,direction,energy kWh\n2026-01-15 19:00,both,1')).rejects.toThrow(/neither up nor down/);
  });
});

describe('reconciling', () => {
  let wire;
  const tolerances = { energyWh: 1, amountCents: 1, shareBp: 0 };
  const against = (rows, options = {}) =>
    reconcile(
      wire.market.ledgers.auditor,
      rows.map(([isp, upWh, downWh, amountCents]) => ({ tMs: wire.at(60_000 * isp), upWh, downWh, amountCents })),
      { timeMarks: 'start', amountsTo: 'bsp', tolerances, bsp: 'bsp1', ...options },
    );
  const kinds = ({ differences }) =>
    differences.map(({ kind, direction, ours, theirs }) => [kind, direction, ours, theirs]);

  // ISP 0 has 100 Wh up for a euro. ISP 2 has 50 Wh down, and no price.
  beforeEach(async () => {
    wire = await Wire.open();
    await wire.bid();
    await wire.bid({ isp: 2, direction: 'down' });
    await wire.run(260_000, (tMs) =>
      tMs >= 8_000 && tMs < 48_000 ? 9_000 : tMs >= 128_000 && tMs < 148_000 ? -9_000 : 0,
    );
    await wire.market.prices(0, 1_000_000, 0);
  });

  test('figures within the tolerances agree, and idle rows are no difference', async () => {
    const result = await against([
      [-1, 0, 0, 0],
      [0, 101, 0, 99],
    ]);
    expect(result).toMatchObject({ ok: true, isTsoAttested: false, ours: { upWh: 100, amountCents: 100 } });
  });

  test('each kind of difference is found', async () => {
    const rows = [
      [0, 98, 0, 90],
      [2, 0, 50, 7],
      [5, 30, 0, 0],
    ];
    expect(kinds(await against(rows))).toEqual([
      ['energy', 'up', 100, 98],
      ['amount', null, 100, 90],
      ['unsettled', null, null, 7],
      ['missing-in-ours', 'up', null, 30],
    ]);
    const within = { tolerances: { ...tolerances, shareBp: 1_000 } };
    expect(await against(rows.slice(0, 1), within)).toMatchObject({ ok: true });
  });

  test("a period finds what lies beyond the statement's last row", async () => {
    const result = await against([[0, 100, 0, null]], { untilMs: wire.at(600_000) });
    expect(kinds(result)).toEqual([['missing-in-statement', 'down', 50, null]]);
  });

  test("times may mark ends, and amounts may be the TSO's", async () => {
    expect(await against([[1, 100, 0, -100]], { timeMarks: 'end', amountsTo: 'tso' })).toMatchObject({ ok: true });
  });

  test('capacity fees are named in every format, and are no difference', async () => {
    const { market } = wire;
    const [ispStartMs, endMs] = [wire.at(600_000), wire.at(660_000)];
    const terms = { direction: 'up', sizeW: 10_000, rateBpPerMin: 10_000, termsSalt: 'a'.repeat(32) };
    const commitment = commitmentOf({ ...terms, priceCentsPerMWh: 0, priceSalt: 'b'.repeat(32) });
    const award = { offerId: 'block', startMs: ispStartMs, endMs, direction: 'up', sizeW: 10_000 };
    const record = (name, args) => market.submit('recorder', name, { bsp: 'bsp1', ...args });
    await record('logAward', { ...award, priceCentsPerMWh: 600_000 });
    await record('logBid', { ispStartMs, bidId: 'ready', revision: 1, atMs: wire.at(300_000), commitment });
    await record('settleCapacity', { ispStartMs, openings: [{ bidId: 'ready', ...terms }] });
    expect((await against([[0, 100, 0, 100]])).capacity).toBeUndefined();

    const [statement, exported] = [join(wire.dir, 'statement.csv'), join(wire.dir, 'ledger.jsonl')];
    writeFileSync(statement, `start,up energy (kWh),down energy (kWh)\n${new Date(ispStartMs).toISOString()},0,0`);
    await exportLedger(embeddedSource(wire.path), exported);
    const reconciling = (format) =>
      afrr('audit', 'reconcile', statement, '--file', exported, '--bsp', 'bsp1', '--format', format);
    const notice = expect.stringContaining('1.00 EUR of capacity fees in this period. They were not compared.');
    expect(await reconciling('table')).toMatchObject({ code: 0, stdout: notice });
    expect(await reconciling('csv')).toMatchObject({ code: 0, stderr: notice });
    expect((await reconciling('json')).json()).toMatchObject({ ok: true, capacity: { isps: 1, amountCents: 100 } });
  });

  test('bad input is refused', async () => {
    await expect(against([[0.5, 1, 0, 0]])).rejects.toThrow(/not the start of an ISP/);
    await expect(against([[0, 1, 0, 0]], { bsp: undefined })).rejects.toThrow(/--bsp.*bsp1, bsp2/);
    await expect(against([[0, 1, 0, 0]], { fromMs: wire.at(60_000) })).rejects.toThrow(/no row in that period/);
  });
});
