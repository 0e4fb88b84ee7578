import { describe, expect, it } from 'vitest';
import { capacityPriceOf, readCapacityPrices, readEnergyPrices, readPrices } from '../../src/datasets/index.js';
import { fileOf, refusal } from './scratch-file.js';

const HOUR_MS = 3_600_000;
const BLOCKS = ['00_04', '04_08', '08_12', '12_16', '16_20', '20_24'];
const at = (time: string) => Date.parse(`${time}Z`);

/** Each row as its start in UTC, its hours, and its two prices. */
async function rowsOf(path: string, options = {}) {
  const { rows, skipped } = await readCapacityPrices(path, options);
  expect(skipped).toEqual([]);
  return rows.map(({ tMs, untilMs, upCentsPerMWh, downCentsPerMWh }) => [
    new Date(tMs).toISOString().slice(0, 16),
    (untilMs - tMs) / HOUR_MS,
    upCentsPerMWh,
    downCentsPerMWh,
  ]);
}

function germanFile(days: string[], unit = '(EUR/MW)/h', reserves = ['aFRR']) {
  const prices = ['TOTAL_AVERAGE', 'GERMANY_MIN', 'GERMANY_AVERAGE', 'GERMANY_MARGINAL'];
  return fileOf(
    `DATE_FROM;DATE_TO;TYPE_OF_RESERVES;PRODUCT;${prices.map((name) => `${name}_CAPACITY_PRICE_[${unit}]`).join(';')};GERMANY_ALLOCATED_VOLUME_[MW]`,
    ...days.flatMap((day) =>
      reserves.flatMap((reserve) =>
        ['NEG', 'POS'].flatMap((way) =>
          BLOCKS.map((block, i) => {
            const price = reserve === 'aFRR' ? `${(way === 'POS' ? 12 : 24) + i},6` : '1';
            return `${day};${day};${reserve};${way}_${block};77,7;0,5;${price};99,9;1900`;
          }),
        ),
      ),
    ),
  );
}

const swedishFile = () =>
  fileOf(
    'Period;Elområde;aFRR Upp Pris (EUR/MW);aFRR Upp Volym (MW);aFRR Ned Pris (EUR/MW);aFRR Ned Volym (MW);Publiceringstidpunkt;',
    '2023-10-29 01:00;;11,125;100;0;0;2023-10-27 13:00',
    '2023-10-29 02:00;;12,000;100;0;90;2023-10-27 13:00',
    '2023-10-29 02:01;;13,000;100;7,5;90;2023-10-27 13:00',
    '2023-10-29 03:00;;0;0;8,5;90;2023-10-27 13:00',
    'Summa;36,125;300;16;270;',
  );

function entsoeFile({ currency = 'EUR', process = 'A51' } = {}) {
  const series = (direction: string, resolution: string, prices: Record<number, number>) =>
    `<TimeSeries><flowDirection.direction>${direction}</flowDirection.direction><curveType>A03</curveType>` +
    `<currency_Unit.name>${currency}</currency_Unit.name><Period><resolution>${resolution}</resolution>` +
    '<timeInterval><start>2025-06-01T10:00Z</start><end>2025-06-01T11:00Z</end></timeInterval>' +
    Object.entries(prices)
      .map(
        ([position, price]) =>
          `<Point><position>${position}</position><quantity>40</quantity><procurement_Price.amount>${price}</procurement_Price.amount></Point>`,
      )
      .join('') +
    '</Period></TimeSeries>';
  return fileOf(
    `<Balancing_MarketDocument><type>A81</type><process.processType>${process}</process.processType>`,
    series('A02', 'PT60M', { 1: 2 }),
    series('A01', 'PT30M', { 1: 3.7575, 2: 5 }),
    '</Balancing_MarketDocument>',
  );
}

describe("publishers' capacity prices", () => {
  it('reads the German average, days first and in Berlin, wherever the user is', async () => {
    const rows = await rowsOf(germanFile(['01/02/2025']), { defaultZone: 'UTC' });
    expect(rows).toHaveLength(6);
    expect(rows[0]).toEqual(['2025-01-31T23:00', 4, 1260, 2460]);
    expect(rows[5]).toEqual(['2025-02-01T19:00', 4, 1760, 2960]);
  });

  it('gives the night block three or five hours when the clocks change', async () => {
    const rows = await rowsOf(germanFile(['30.03.2025', '26.10.2025']));
    expect(rows.map(([, hours]) => hours)).toEqual([3, 4, 4, 4, 4, 4, 5, 4, 4, 4, 4, 4]);
    expect(rows[6]).toEqual(['2025-10-25T22:00', 5, 1260, 2460]);
  });

  it('takes aFRR from among the German reserves', async () => {
    const rows = await rowsOf(germanFile(['2025-02-01 00:00:00'], undefined, ['mFRR', 'aFRR']));
    expect(rows[0]).toEqual(['2025-01-31T23:00', 4, 1260, 2460]);
  });

  it('spreads the older German price for a block over its hours', async () => {
    expect((await rowsOf(germanFile(['01.02.2021'], 'EUR/MW')))[0]).toEqual(['2021-01-31T23:00', 4, 315, 615]);
  });

  it('tells a Swedish hour without purchases from one that paid nothing, and places 02:01', async () => {
    const { rows, skipped } = await readCapacityPrices(swedishFile());
    expect(rows.map((row) => Object.values(row))).toEqual([
      [at('2023-10-28T23:00'), at('2023-10-29T00:00'), 1113, null],
      [at('2023-10-29T00:00'), at('2023-10-29T01:00'), 1200, 0],
      [at('2023-10-29T01:00'), at('2023-10-29T02:00'), 1300, 750],
      [at('2023-10-29T02:00'), at('2023-10-29T03:00'), null, 850],
    ]);
    expect(skipped.map(({ line }) => line)).toEqual([6]);
  });

  it.each(['19,983', '19.983'])('knows that the Swedish %s has decimals', async (price) => {
    const header = 'Period,aFRR Upp Pris (EUR/MW),aFRR Ned Pris (EUR/MW)';
    const path = fileOf(header, `2023-01-01 00:00,"${price}",1`, '2023-01-01 01:00,1,1');
    expect((await rowsOf(path))[0]).toEqual(['2022-12-31T23:00', 1, 1998, 100]);
  });

  it("reads ENTSO-E's document, and says which unit it assumed", async () => {
    expect(await rowsOf(entsoeFile())).toEqual([
      ['2025-06-01T10:00', 0.5, 376, 200],
      ['2025-06-01T10:30', 0.5, 500, 200],
    ]);
    expect((await readCapacityPrices(entsoeFile())).notes.join()).toContain('for a MW and an hour are assumed');
    const perRow = await rowsOf(entsoeFile(), { units: { capacityPrice: 'EUR/MW' } });
    expect(perRow[0]).toEqual(['2025-06-01T10:00', 0.5, 752, 200]);
  });

  it('refuses the document of another reserve or currency', async () => {
    expect(await refusal(readCapacityPrices(entsoeFile({ process: 'A52' })))).toContain('of FCR, and not of aFRR');
    expect(await refusal(readCapacityPrices(entsoeFile({ currency: 'PLN' })))).toContain('another currency');
  });
});

describe("a user's own capacity prices", () => {
  it('leaves a gap open, and an empty cell without a price', async () => {
    const times = ['00:00', '01:00', '02:00', '07:00'];
    const rows = await rowsOf(fileOf('time,up,down', ...times.map((time) => `2025-01-13 ${time},4.1,`)));
    expect(rows.map((row) => row.slice(1))).toEqual(times.map(() => [1, 410, null]));
  });

  it.each([
    ['2025-03-30', 3],
    ['2025-10-26', 5],
  ])('works out the blocks of %s from their starts', async (day, night) => {
    const rows = await rowsOf(fileOf('time,up,down', ...BLOCKS.map((block) => `${day} ${block.slice(0, 2)}:00,1,2`)));
    expect(rows.map(([, hours]) => hours)).toEqual([night, 4, 4, 4, 4, 4]);
  });

  it.each([
    ['block', (from: string, to: string) => `${from}-${to}`],
    ['Block', (from: string, to: string) => `${from}–${to}`],
    ['time', (from: string, to: string) => `${from}:00-${to}:00`],
    ['time', (from: string) => `${from}:00`],
    ['', (from: string) => `${from}:00`],
    ['from,to', (from: string, to: string) => `${from}:00,${to.replace('24', '00')}:00`],
    ['date,block', (from: string, to: string) => `13.01.2025,${from}_${to}`],
    ['time', (from: string, to: string) => `13.01.2025 ${from}:00-${to}:00`],
    ['start,end', (from: string, to: string) => `2025-01-13 ${from}:00,2025-01-13 ${to}:00`],
  ])('prices any day from one day of six blocks under "%s" (%#)', async (header, cellOf) => {
    const lines = BLOCKS.map((block, i) => `${cellOf(block.slice(0, 2), block.slice(3))},${i + 1},${i + 11}`);
    const { rows } = await readCapacityPrices(fileOf(`${header},up,down`, ...lines));
    const priceOf = capacityPriceOf(rows, 'Europe/Amsterdam');
    const startsMs = BLOCKS.map((_, i) => at('2025-06-30T22:00') + 4 * i * HOUR_MS);
    expect(startsMs.map((tMs) => priceOf(tMs, tMs + 4 * HOUR_MS, 'up'))).toEqual([100, 200, 300, 400, 500, 600]);
    expect(priceOf(at('2025-07-01T21:00'), at('2025-07-01T22:00'), 'down')).toBe(1600);
  });

  it('says when rows of uneven length leave time open, and when a header speaks of energy', async () => {
    const path = fileOf('time,up (EUR/MWh),down', '00:00,1,2', '08:00,3,4', '20:00,5,6');
    const notes = (await readCapacityPrices(path)).notes.join();
    expect(notes).toContain('4 h between the rows are not covered');
    expect(notes).toContain('not for a MWh of energy');
  });

  it('does not take an offset for the end of a block', async () => {
    const rows = await rowsOf(fileOf('time,up,down', '2025-06-01 00:00-04:00,1,2', '2025-06-01 01:00-04:00,3,4'));
    expect(rows[0]).toEqual(['2025-06-01T04:00', 1, 100, 200]);
  });

  it('dates rows by their ends when told to', async () => {
    const path = fileOf('time,up,down', '2025-06-01T04:00Z,1,2', '2025-06-01T08:00Z,3,4');
    expect((await rowsOf(path, { timeMarks: 'end' }))[0]).toEqual(['2025-06-01T00:00', 4, 100, 200]);
  });

  it('skips a repeated time, an unknown direction and an impossible price', async () => {
    const lines = ['00:00Z,up,1', '00:00Z,up,2', '01:00Z,up,1e9', '01:00Z,both,3'].map((line) => `2025-06-01T${line}`);
    const { rows, skipped } = await readCapacityPrices(fileOf('time,direction,price', ...lines));
    expect(rows).toMatchObject([{ upCentsPerMWh: 100, downCentsPerMWh: null }]);
    expect(skipped.map(({ reason }) => reason)).toEqual([
      'capacityTime "2025-06-01T00:00Z" was already on line 2',
      'capacityPrice "1e9" is beyond 100000 EUR/MW/h',
      'capacityDirection "both" is neither up nor down',
    ]);
  });

  it('asks whether EUR/MW is for an hour or for a block', async () => {
    const path = fileOf('block,up (EUR/MW),down (EUR/MW)', '00-04,8,4');
    const message = await refusal(readCapacityPrices(path));
    expect(message).toContain('--unit upCapacityPrice=EUR/MW/h');
    expect(message).toContain('--unit downCapacityPrice=EUR/MW/h');
    const units = { upCapacityPrice: 'EUR/MW', downCapacityPrice: 'EUR/MW/h' };
    expect((await rowsOf(path, { units }))[0]?.slice(1)).toEqual([4, 200, 400]);
  });

  it.each(['NOK/MW', 'EUR/MW/day', 'ct/kW/h', '£'])('does not take %s for the usual unit', async (unit) => {
    const path = fileOf(`time,up (${unit}),down (${unit})`, '2025-06-01 00:00,1,2', '2025-06-01 01:00,3,4');
    expect(await refusal(readCapacityPrices(path))).toContain('have to be converted first');
  });
});

describe('capacity prices and prices of energy', () => {
  const plain = (header: string) => fileOf(header, '2025-06-01 00:00,1,2', '2025-06-01 00:15,3,4');

  it.each([
    ['German', () => germanFile(['01.02.2025'])],
    ['Swedish', swedishFile],
    ['ENTSO-E', entsoeFile],
    ['plain', () => plain('time,up (EUR/MW/h),down (EUR/MW/h)')],
    ['worded', () => plain('time,up capacity price (EUR/MWh),down capacity price (EUR/MWh)')],
  ])('refuses a %s capacity file as either kind of energy price', async (_, file) => {
    for (const read of [readPrices, readEnergyPrices])
      expect(await refusal(read(file()))).toContain('of the kind capacity-prices');
  });

  it('does not take EUR/MW/h in a row of units for EUR/MWh', async () => {
    expect(await refusal(readPrices(plain('time,up,down\n,EUR/MW/h,EUR/MW/h')))).toContain('has no unit');
  });

  it('refuses known balancing prices as capacity prices', async () => {
    const path = plain('time,prijs_opregelen,prijs_afregelen');
    expect(await refusal(readCapacityPrices(path))).toContain('of the kind prices and not capacity-prices');
  });
});

describe('capacityPriceOf', () => {
  const row = (start: string, hours: number, upCentsPerMWh: number | null) => ({
    tMs: at(start),
    untilMs: at(start) + hours * HOUR_MS,
    upCentsPerMWh,
    downCentsPerMWh: null,
  });
  const priceOf = capacityPriceOf(
    [
      row('2025-01-01T00:00', 1, 100),
      row('2025-01-01T01:00', 3, 500),
      row('2025-01-02T00:00', 1, 300),
      row('2025-01-02T01:00', 1, null),
    ],
    'Europe/Berlin',
  );
  const up = (start: string, hours: number) => priceOf(at(start), at(start) + hours * HOUR_MS, 'up');

  it('weights the rows by their time in the block', () => {
    expect(up('2025-01-01T00:00', 4)).toBe(400);
    expect(up('2025-01-01T00:50', 1 / 3)).toBe(300);
  });

  it('has no price where nothing was bought, and pays nothing for such a part of a block', () => {
    expect(up('2025-01-02T01:00', 1)).toBeNull();
    expect(priceOf(at('2025-01-01T00:00'), at('2025-01-01T04:00'), 'down')).toBeNull();
    expect(up('2025-01-02T00:00', 2)).toBe(150);
  });

  it('takes the mean for the local time of day on other days, and in gaps', () => {
    expect(up('2024-12-01T00:00', 1)).toBe(200);
    expect(up('2025-06-30T23:00', 1)).toBe(200);
    expect(up('2025-07-01T00:00', 1)).toBe(250);
    expect(up('2025-01-02T00:00', 4)).toBe(325);
  });

  it('has no price for a time of day that the rows never cover', () => {
    expect(up('2025-01-01T12:00', 4)).toBeNull();
    expect(capacityPriceOf([], 'UTC')(0, HOUR_MS, 'up')).toBeNull();
  });
});
