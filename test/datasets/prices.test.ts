import { describe, expect, it } from 'vitest';
import { readPrices } from '../../src/datasets/index.js';
import { fileOf, refusal } from './scratch-file.js';

describe('readPrices', () => {
  it('takes the regulation prices and the UTC column of a settlement file', async () => {
    const path = fileOf(
      'begin_utc,begin_lokaal,prijs_tekort,prijs_opregelen,prijs_afregelen',
      '2023-10-29T01:00:00Z,2023-10-29T02:00,5,,-.7',
      '2023-10-29T01:15:00Z,2023-10-29T02:15,5,1.005,',
    );
    expect((await readPrices(path)).rows).toEqual([
      { startMs: Date.parse('2023-10-29T01:00Z'), upCentsPerMWh: null, downCentsPerMWh: -70 },
      { startMs: Date.parse('2023-10-29T01:15Z'), upCentsPerMWh: 101, downCentsPerMWh: null },
    ]);
  });

  it('takes Short as up and Long as down, beside an unnamed time column', async () => {
    expect((await readPrices(fileOf(',Long,Short', '2023-01-01 00:00:00+01:00,-4.35,19.99'))).rows).toEqual([
      { startMs: Date.parse('2022-12-31T23:00Z'), upCentsPerMWh: 1999, downCentsPerMWh: -435 },
    ]);
  });

  it("reads TenneT's XML month first, even when a direction has no price all day", async () => {
    const record = (from: string) =>
      `<Record><DATE>03/04/2021</DATE><PTU>1</PTU><PERIOD_FROM>${from}</PERIOD_FROM>` +
      '<DOWNWARD_DISPATCH>-6</DOWNWARD_DISPATCH><TAKE_FROM_SYSTEM>-6</TAKE_FROM_SYSTEM></Record>';
    const { rows, skipped } = await readPrices(
      fileOf('<export provider="TenneT">', record('00:00'), record('00:07'), '</export>'),
    );
    expect(rows).toEqual([{ startMs: Date.parse('2021-03-03T23:00Z'), upCentsPerMWh: null, downCentsPerMWh: -600 }]);
    expect(skipped).toEqual([{ line: 3, reason: 'start "03/04/2021 00:07" is not on a quarter of an hour' }]);
  });

  it('converts the unit of each column', async () => {
    const path = fileOf('Zeit;Preis positiv [ct/kWh];Preis negativ in €/kWh', '13.01.2025 10:00;12,345;0,08123');
    expect((await readPrices(path)).rows[0]).toMatchObject({ upCentsPerMWh: 12_345, downCentsPerMWh: 8123 });
  });

  it('does not take another currency for euros', async () => {
    const path = fileOf('time,Short (NOK/MWh),Long (NOK/MWh)', '2025-01-01 00:00,900,800');
    const columns = { upPrice: 'Short (NOK/MWh)', downPrice: 'Long (NOK/MWh)' };
    expect(await refusal(readPrices(path, { columns }))).toContain('--unit upPrice=UNIT');
  });
});
