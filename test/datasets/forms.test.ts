import { readFileSync } from 'node:fs';
import { strToU8, unzipSync, zipSync } from 'fflate';
import { describe, expect, it } from 'vitest';
import { readEnergyPrices, readLoad, readPrices, readSessions, readSignal } from '../../src/datasets/index.js';
import { plugInWallMs, wallClockIn } from '../../src/datasets/time-series.js';
import { fileOf, fileWith, refusal, workbookOf } from './scratch-file.js';

const cents = async (path, options = {}) =>
  (await readEnergyPrices(path, options)).rows.map((row) => row.centsPerMWh / 100);

describe("ENTSO-E's documents", () => {
  const series = (traits, resolution, points, element) =>
    `<TimeSeries>${traits}<Period><timeInterval><start>2025-03-14T00:00Z</start><end>2025-03-14T01:00Z</end></timeInterval>
     <resolution>${resolution}</resolution>${Object.entries(points)
       .map(([position, value]) => `<Point><position>${position}</position><${element}>${value}</${element}></Point>`)
       .join('')}</Period></TimeSeries>`;
  const document = (type, ...all) =>
    fileOf(`<X_MarketDocument xmlns="urn:x"><type>${type}</type>${all.join('\n')}</X_MarketDocument>`);
  const EUR = '<currency_Unit.name>EUR</currency_Unit.name>';
  const curve = (type) => `${EUR}<curveType>${type}</curveType>`;
  const prices = (traits, resolution, points) => series(traits, resolution, points, 'price.amount');

  it('repeats a point that is left out only under curve A03, up to the end', async () => {
    expect(await cents(document('A44', prices(curve('A03'), 'PT15M', { 1: 5, 3: 7 })))).toEqual([5, 5, 7, 7]);
    expect(await cents(document('A44', prices(curve('A01'), 'PT15M', { 1: 5, 3: 7 })))).toEqual([5, 7]);
  });

  it('takes the coupled auction of two, and the other when told', async () => {
    const sequence = (n) =>
      `${curve('A03')}<classificationSequence_AttributeInstanceComponent.position>${n}</classificationSequence_AttributeInstanceComponent.position>`;
    const path = document('A44', prices(sequence(2), 'PT30M', { 1: 9 }), prices(sequence(1), 'PT60M', { 1: 5 }));
    expect([await cents(path), await cents(path, { where: { sequence: '2' } })]).toEqual([[5], [9, 9]]);
  });

  it('joins the two directions of activated energy, of aFRR among other reserves', async () => {
    const traits = (type, way) =>
      `<businessType>${type}</businessType><flowDirection.direction>${way}</flowDirection.direction><quantity_Measure_Unit.name>MWH</quantity_Measure_Unit.name>`;
    const volumes = (type, way, points) => series(traits(type, way), 'PT15M', points, 'quantity');
    const path = document(
      'A83',
      volumes('A97', 'A01', { 1: 99, 2: 99 }),
      volumes('A96', 'A01', { 1: 10, 2: 0 }),
      volumes('A96', 'A02', { 1: 1, 2: 5 }),
    );
    expect((await readSignal(path)).rows.map((row) => row.powerW / 1e6)).toEqual([36, -20]);
  });

  it('takes one imbalance price for both directions', async () => {
    const { rows } = await readPrices(document('A85', series(EUR, 'PT15M', { 1: 80 }, 'imbalance_Price.amount')));
    expect(rows).toMatchObject([{ upCentsPerMWh: 8000, downCentsPerMWh: 8000 }]);
  });

  it.each([
    ['type "A86" is not read', document('A86', prices(EUR, 'PT15M', { 1: 5 }))],
    ['another currency', document('A44', prices(EUR.replace('EUR', 'PLN'), 'PT15M', { 1: 5 }))],
    ['outside its period', document('A44', prices(EUR, 'PT15M', { 5: 5 }))],
    ['limit of 1,000,000 points', document('A44', prices(curve('A03'), 'PT0.001S', { 1: 5 }))],
    ['says "No matching data"', document('', '<Reason><text>No matching data</text></Reason>')],
  ])('says: %s', async (message, path) => {
    expect(await refusal(readEnergyPrices(path))).toContain(message);
  });
});

describe('workbooks', () => {
  const HEADER = ['Start', 'End', 'Energy (kWh)'];
  const stay = (energy) => [new Date('2025-03-04T18:00Z'), new Date('2025-03-05T07:30Z'), energy];

  it("reads dates as the sheet shows them, and numbers whatever the texts' decimal mark", async () => {
    const { rows, notes } = await readSessions(
      await workbookOf({ About: [['Export']], March: [['Title'], [], HEADER, stay(1.234), stay('2,5')] }),
    );
    expect(rows).toMatchObject([
      { plugInMs: Date.parse('2025-03-04T17:00Z'), plugOutMs: Date.parse('2025-03-05T06:30Z'), energyWh: 1234 },
      { energyWh: 2500 },
    ]);
    expect(notes[0]).toContain('sheet "March"');
  });

  it('takes the sheet that is named, and lists a bad row by its number', async () => {
    const path = await workbookOf({ A: [HEADER, stay(1)], B: [HEADER, [], stay('x'), stay(2)] });
    expect(await readSessions(path, { sheet: 'b' })).toMatchObject({
      rows: [{ energyWh: 2000 }],
      skipped: [{ line: 3 }],
    });
    expect(await refusal(readSessions(path, { sheet: 'C' }))).toContain('no sheet "C" among "A", "B"');
  });

  it.each([
    [
      'limit of 10,000,000 cells',
      () =>
        strToU8('<worksheet><sheetData><row r="1000000"><c r="XFD1000000"><v>1</v></c></row></sheetData></worksheet>'),
    ],
    ['200 MB limit for an unpacked workbook', () => new Uint8Array(201e6)],
    [
      'cannot be read',
      () => strToU8('<worksheet><sheetData><row r="2"></row><row r="1"></row></sheetData></worksheet>'),
    ],
  ])('says: %s', async (message, sheet) => {
    const parts = unzipSync(readFileSync(await workbookOf({ A: [HEADER] })));
    const path = fileWith(Buffer.from(zipSync({ ...parts, 'xl/worksheets/sheet1.xml': sheet() }, { level: 1 })));
    expect(await refusal(readSessions(path))).toContain(message);
  });

  it('tells an archive from a workbook', async () => {
    expect(await refusal(readSessions(fileWith(Buffer.from(zipSync({ 'a.csv': strToU8('a') })))))).toContain(
      'unpack it',
    );
  });
});

describe('zones', () => {
  const hourOf = async (path, options = {}) => {
    const [row] = (await readSessions(path, options)).rows;
    return new Date(plugInWallMs(row, wallClockIn('Europe/Amsterdam'))).getUTCHours();
  };
  const stay = (start, more = ['', '']) => fileOf(`start,end,kWh${more[0]}`, `${start},2025-03-16T00:00Z,5${more[1]}`);

  it('replays a session at the hour that its driver saw', async () => {
    expect(await hourOf(stay('2025-03-14T09:00-07:00'))).toBe(9);
    expect(await hourOf(stay('2025-03-14T16:00Z', [',timezone', ',America/Los_Angeles']))).toBe(9);
    expect(await hourOf(stay('2025-03-14 09:00'), { zone: 'Europe/London' })).toBe(9);
    expect(await hourOf(stay('2025-03-14T16:00Z'), { zone: 'America/Los_Angeles' })).toBe(9);
    expect((await readSessions(stay('2025-03-14T16:00Z'))).notes.join()).toContain('at the hours of Europe/Amsterdam');
  });

  it("keeps a publisher's zone unless it is this very file's that is given", async () => {
    const path = fileOf('timeInterval_start,power_afrr_in,power_afrr_out', '2025-03-14 18:00,1,0');
    const hours = async (options) => new Date((await readSignal(path, options)).rows[0].tMs).getUTCHours();
    expect([await hours({ defaultZone: 'UTC' }), await hours({ zone: 'UTC' })]).toEqual([17, 18]);
  });

  it('tells the two passes of the repeated hour apart by a column of zones', async () => {
    const path = fileOf(
      'Datum;von;Zeitzone;MW',
      '26.10.2025;02:15;CET;2',
      '26.10.2025;02:15;CEST;1',
      '26.10.2025;02:30;Mars;3',
    );
    expect(await readSignal(path)).toMatchObject({
      rows: [{ tMs: Date.parse('2025-10-26T00:15Z'), powerW: 1e6 }, { tMs: Date.parse('2025-10-26T01:15Z') }],
      skipped: [{ line: 4 }],
    });
  });
});

describe('sessions', () => {
  it.each([
    ['an end without its date', 'Datum;Von;Bis;kWh', '14.03.2025;18:00;07:30;5'],
    ['a duration', 'Start;Duration;kWh', '14.03.2025 18:00;13:30:00;5'],
    ['a duration in hours', 'Start;Connected time (h);kWh', '14.03.2025 18:00;13,5;5'],
    ['two readings', 'Start;End;Meter start (kWh);Meter stop (kWh)', '14.03.2025 18:00;15.03.2025 07:30;9000,5;9005,5'],
  ])('may have %s', async (_, ...lines) => {
    expect((await readSessions(fileOf(...lines))).rows).toMatchObject([
      { plugOutMs: Date.parse('2025-03-15T06:30Z'), energyWh: 5000 },
    ]);
  });

  it('leave out a column when told to', async () => {
    const path = fileOf('start,end,kWh,Power (kW),user', '2025-03-14T18:00Z,2025-03-14T19:00Z,5,11,a');
    expect((await readSessions(path, { columns: { maxPower: '', user: '' } })).rows).toMatchObject([
      { maxPowerW: null, userId: null },
    ]);
  });
});

describe('questions', () => {
  it('come all at once, and the flags that they name settle them', async () => {
    const path = fileOf('When;Plus;Minus;Note', '01/02/2025 10:00;1.500;0;a', '01/02/2025 10:15;0;2.500;b');
    const first = await refusal(readSignal(path, { isOneOfSeveral: true }));
    for (const advice of [
      'time among "When".',
      'among "Plus", "Minus".',
      '--column up=HEADER --column down=HEADER',
      '--unit FIELD=UNIT',
      '--date-order signal=dmy',
      '--decimal-mark signal=.',
    ])
      expect(first).toContain(advice);
    const columns = { time: 'When', up: 'Plus', down: 'Minus' };
    expect(await refusal(readSignal(path, { columns }))).toMatch(/leaves 4 things open/);
    const { rows } = await readSignal(path, {
      columns,
      units: { up: 'kW', down: 'kW' },
      dateOrder: 'dmy',
      decimalMark: '.',
    });
    expect(rows.map((row) => row.powerW)).toEqual([1500, -2500]);
  });

  it('name the field that works for a time of day under an odd header', async () => {
    const path = fileOf('Date,Slot,Short,Long', '2025-03-14,10:00,1,2');
    expect(await refusal(readPrices(path))).toContain('times of day are in "Slot", so use --column start=HEADER');
    expect((await readPrices(path, { columns: { start: 'Slot' } })).rows).toHaveLength(1);
  });

  it("list the keys of a document's records, and not those of its metadata", async () => {
    const items = [1, 2].map((day) => ({ in: `2025-03-0${day}T10:00Z`, out: `2025-03-0${day}T12:00Z`, amount: 5 }));
    expect(
      await refusal(readSessions(fileWith(JSON.stringify({ meta: { start: null, end: null, site: 'a' }, items })))),
    ).toContain('among "in", "out"');
  });

  it('ask which of several series is meant', async () => {
    const lines = ['00', '01'].flatMap((hour) => ['DK1;5', 'DK2;7'].map((rest) => `2025-03-14 ${hour}:00;${rest}`));
    const path = fileOf('HourUTC;PriceArea;SpotPriceEUR', ...lines);
    expect(await refusal(readEnergyPrices(path))).toContain('--where PriceArea=DK1');
    expect(await cents(path, { where: { PriceArea: 'DK2' } })).toEqual([7, 7]);
    expect(await refusal(readEnergyPrices(path, { where: { PriceArea: 'SE3' } }))).toContain('has "DK1", "DK2"');
  });

  it('never make prices of megawatts, whatever the flags', async () => {
    const options = {
      columns: { upPrice: 'Up (MW)', downPrice: 'Down (MW)' },
      units: { upPrice: 'EUR/MWh', downPrice: 'EUR/MWh' },
    };
    expect(await refusal(readPrices(fileOf('time,Up (MW),Down (MW)', '2025-03-14 10:00,1,2'), options))).toContain(
      'is in MW, so it cannot be upPrice',
    );
    const minutes = fileOf('time,up,down', ...['00', '01', '02'].map((minute) => `2025-03-14 10:${minute},1,2`));
    expect(await refusal(readPrices(minutes, { units: options.units }))).toContain('not the prices of ISPs');
  });
});

it('reads a document with a list for each column', async () => {
  const path = fileWith(
    JSON.stringify({ unix_seconds: [1741906800, 1741910400], price: [90.5, 85], unit: 'EUR / MWh' }),
  );
  expect(await cents(path)).toEqual([90.5, 85]);
});

it('says which registers it left out', async () => {
  const lines = ['00', '15'].flatMap((minute) =>
    ['Afname;1', 'Reactief;9'].map((rest) => `2025-03-14 10:${minute};${rest}`),
  );
  expect((await readLoad(fileOf('time;Register;Volume (kWh)', ...lines))).notes.join()).toContain(
    'not used: the rows of "Reactief"',
  );
});
