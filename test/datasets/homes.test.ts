import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { beforeEach, describe, expect, it } from 'vitest';
import { readHomes, readLoad } from '../../src/datasets/index.js';
import { summaryOf } from '../../src/datasets/summary.js';
import { fileOf, fileWith, refusal, workbookOf } from './scratch-file.js';

const FOLDER = fileURLToPath(new URL('../../../shared/data/', import.meta.url));
const at = (hour) => `2025-03-14T${hour}:00Z`;
const figures = ({ rows }) => rows.map(({ home, consumptionW, solarW }) => [home, consumptionW, solarW]);
const read = async (path, options = {}) => figures(await readHomes(path, options));
/** The same values in two hours. */
const twice = (header, values) => fileOf(`time,${header}`, `${at(10)},${values}`, `${at(11)},${values}`);
const firstHour = async (path, options = {}) => {
  const all = await read(path, options);
  return all.slice(0, all.length / 2);
};
const numbered = (count, text) => Array.from({ length: count }, (_, index) => text(index));

describe('a row for each home and time', () => {
  it('sorts by time, with the homes in the order of the file and their names as written', async () => {
    const path = fileOf(
      'Tijd;Woning;Verbruik (kWh);Opwek (kWh)',
      '14-03-2025 10:15;Zoë 007;0,5;0,25',
      '14-03-2025 10:00;Zoë 007;0,25;-0,5',
      '14-03-2025 10:00;Nan;1;',
      '14-03-2025 10:15;Nan;2;',
    );
    const tMs = Date.parse('2025-03-14T09:00Z');
    expect((await readHomes(path)).rows[0].wallOffsetMs).toBe(3_600_000);
    expect((await readHomes(path)).rows).toMatchObject([
      { tMs, home: 'Zoë 007', consumptionW: 1000, solarW: 2000 },
      { tMs, home: 'Nan', consumptionW: 4000, solarW: 0 },
      { tMs: tMs + 900_000, home: 'Zoë 007', consumptionW: 2000, solarW: 1000 },
      { tMs: tMs + 900_000, home: 'Nan', consumptionW: 8000, solarW: 0 },
    ]);
  });

  it('places the repeated hour, whether the rows go by home or by time', async () => {
    const byTime = ['01', '02', '02', '03'].flatMap((hour, index) =>
      ['a', 'b'].map((home) => `2025-10-26 ${hour}:00,${home},${index}`),
    );
    const byHome = [',a,', ',b,'].flatMap((home) => byTime.filter((row) => row.includes(home)));
    for (const lines of [byTime, byHome]) {
      const { rows } = await readHomes(fileOf('time,home,load W', ...lines));
      expect(rows.map(({ tMs }) => (tMs - Date.parse('2025-10-25T23:00Z')) / 3_600_000)).toEqual([
        0, 0, 1, 1, 2, 2, 3, 3,
      ]);
      expect(rows.map(({ consumptionW }) => consumptionW)).toEqual([0, 0, 1, 1, 2, 2, 3, 3]);
    }
  });

  it("takes differences within each home's running readings", async () => {
    const path = fileOf(
      'time,home,import kWh,export kWh',
      `${at(10)},a,5000,100`,
      `${at(10)},b,900,0`,
      `${at(11)},a,5001,102`,
      `${at(11)},b,903,0`,
    );
    expect(await read(path)).toEqual([
      ['a', 1000, 2000],
      ['b', 3000, 0],
    ]);
  });

  it('reads a row for each home and register', async () => {
    const rows = ['a,import,1', 'a,export,2', 'b,import,3'].map((row) => `${at(10)},${row}`);
    expect(await read(fileOf('time,EAN,register,value (kW)', ...rows))).toEqual([
      ['a', 1000, 2000],
      ['b', 3000, 0],
    ]);
  });

  it('asks for a column of names that it does not know', async () => {
    const path = fileOf('time,LCLid,load kW', ...[10, 11].flatMap((hour) => [`${at(hour)},a,1`, `${at(hour)},b,2`]));
    expect(await refusal(readHomes(path))).toContain('--column home=HEADER');
    expect(await firstHour(path, { columns: { home: 'LCLid' } })).toEqual([
      ['a', 1000, 0],
      ['b', 2000, 0],
    ]);
  });

  it('does not take row numbers for homes', async () => {
    const path = fileOf('id,time,load kW', `1,${at(10)},1`, `2,${at(11)},1`);
    expect(await refusal(readHomes(path))).toContain('"id" differs in every row');
    expect(await firstHour(path, { columns: { home: '' } })).toEqual([['home', 1000, 0]]);
  });

  it('names the home of each row that it skips', async () => {
    const rows = [`${at(10)},a,1`, `${at(11)},a,1`, `${at(12)},a,x`, `${at(10)},,1`, `${at(10)},b,1`];
    const { skipped, notes } = await readHomes(fileOf('time,home,load kWh', ...rows));
    expect(skipped.map(({ reason }) => reason)).toEqual([
      '"a": consumption "x" is not a number',
      'home is missing',
      expect.stringContaining('"b": one row does not tell'),
    ]);
    expect(notes).toContain('left out, since no row can be used: "b"');
  });

  it('asks when only some homes look like running readings', async () => {
    const rows = [1, 3, 2, 1].flatMap((kWh, hour) => [`${at(10 + hour)},a,${kWh}`, `${at(10 + hour)},b,${900 + hour}`]);
    expect(await refusal(readHomes(fileOf('time,home,load kWh', ...rows)))).toContain('--energy-as readings or');
  });

  it('asks about a name that is spelt in two ways, unless both have a row at one time', async () => {
    const path = fileOf('time,home,load kW', `${at(10)},Anna,1`, `${at(11)},anna.,1`, `${at(12)},Anna,1`);
    expect(await refusal(readHomes(path))).toContain('"Anna", "anna." may be one home');
    expect(await read(path, { columns: { home: 'home' } })).toHaveLength(3);
    expect(await read(fileOf('time,home,load kW', `${at(10)},A,1`, `${at(10)},a,1`))).toHaveLength(2);
  });

  it('takes both forms of an accent for one name', async () => {
    const path = fileOf(
      'time,home,load W',
      `${at(10)},Zoë,1`,
      `${at(11)},${'Zoë'.normalize('NFD')},2`,
      `${at(12)},Zoë,3`,
    );
    expect(await read(path)).toEqual([1, 2, 3].map((powerW) => ['Zoë', powerW, 0]));
  });

  it('asks about the rows of a total', async () => {
    const path = fileOf('time,home,load kW', `${at(10)},a,1`, `${at(10)},Total,9`);
    expect(await refusal(readHomes(path))).toContain('--column notHome=Total');
    expect(await read(path, { columns: { notHome: 'Total' } })).toEqual([['a', 1000, 0]]);
    expect(await read(path, { columns: { isHome: 'Total' } })).toHaveLength(2);
  });

  it('counts homes, and steps within each', async () => {
    const rows = [`${at(10)},a,1`, `${at(10)},b,2`, `${at(11)},a,1`, `${at(11)},b,2`];
    expect(await summaryOf('homes', fileOf('time,home,load kW', ...rows))).toMatchObject({
      rows: 4,
      homes: 2,
      stepMs: 3_600_000,
      gaps: 0,
      energiesWh: { consumptionW: 6000 },
    });
  });
});

describe('columns for each home', () => {
  it.each([
    ['home-01 load kWh,home-01 solar kWh,home-02 load kWh', 'home-01', 'home-02'],
    ['A_consumption_kW,A_pv_kW,B_consumption_kW', 'A', 'B'],
    ['Load 1 (kW),Solar 1 (kW),Load 2 (kW)', '1', '2'],
    ['annaLoadKw,annaSolarPowerKw,benLoadKw', 'anna', 'ben'],
    ['12 W Main St import [kWh],12 W Main St export [kWh],Sol import [kWh]', '12 W Main St', 'Sol'],
    ['A Load K Wh,A Solar K Wh,B Load K Wh', 'A', 'B'],
    ['A （kW h）,A pv （kW h）,B (K W)', 'A', 'B'],
    ['Müller (2) kW,Müller (2) PV kW,Anna Last kW', 'Müller (2)', 'Anna Last'],
  ])('pairs %s', async (header, first, second) => {
    expect(await firstHour(twice(header, '1,2,3'))).toEqual([
      [first, 1000, 2000],
      [second, 3000, 0],
    ]);
  });

  it.each(['Anna,Dag', '101,102', 'Block E,Block W', 'N,W'])(
    'asks for the unit of %s, and reads a minus as feed-in',
    async (header) => {
      const [path, [first, second]] = [twice(header, '1,-2'), header.split(',')];
      expect(await refusal(readHomes(path))).toContain('--unit consumption=UNIT');
      expect(await firstHour(path, { units: { consumption: 'kW' } })).toEqual([
        [first, 1000, 0],
        [second, 0, 2000],
      ]);
    },
  );

  it('takes a K among other letters for a name', async () => {
    expect(await firstHour(twice('Block J W,Block K W', '1,2'))).toEqual([
      ['Block J', 1, 0],
      ['Block K', 2, 0],
    ]);
  });

  it('says that a header has no rows', async () => {
    expect(await refusal(readHomes(fileOf('time,a kW,b kW')))).toContain('no rows below the header');
  });

  it('adds up the tariffs of a home', async () => {
    expect(await firstHour(twice('a import T1 kW,a import T2 kW,b import T1 kW', '1,2,4'))).toEqual([
      ['a', 3000, 0],
      ['b', 4000, 0],
    ]);
  });

  it('reads a workbook with its units in a row of their own', async () => {
    const path = await workbookOf({
      homes: [
        ['time', 'a', 'b'],
        ['', 'kW', 'W'],
        [at(10), 1.234, 5],
      ],
    });
    expect(await read(path)).toEqual([
      ['a', 1234, 0],
      ['b', 5, 0],
    ]);
  });

  it('leaves out a total and a temperature, and says so', async () => {
    const dataset = await readHomes(twice('a kW,b kW,Total kW,temp °C', '1,2,3,9'));
    expect(figures(dataset).map(([home]) => home)).toEqual(['a', 'b', 'a', 'b']);
    expect(dataset.notes.join('\n')).toMatch(/not used.*"temp °C".*\nnot used, as totals.*"Total kW"/);
  });

  it('asks about a total that goes by another name', async () => {
    const path = fileOf('time,a kW,b kW,Street kW', `${at(10)},1,2,3`, `${at(11)},2,2,4`, `${at(12)},1,5,6`);
    expect(await refusal(readHomes(path))).toContain("--column 'notHome=Street kW'");
    expect(await read(path, { columns: { notHome: 'Street kW' } })).toHaveLength(6);
    expect(await read(path, { columns: { isHome: 'Street kW' } })).toHaveLength(9);
  });

  it.each([
    ['a kW,a kW', 'could each be the consumption of one home'],
    ['a kW,Solar Street kW', 'has no column for its consumption'],
    ['a kW,a pv east kW', 'may be consumption or solar power'],
    ['load kW,battery kW', 'If the file is of one home'],
    ['Power,Smith', 'If the file is of one home'],
    ['a kW,b', 'other columns have a unit, but not "b"'],
    ['a kW,', 'has no header'],
  ])('does not guess at %s', async (header, cause) => {
    expect(await refusal(readHomes(twice(header, '1,2')))).toContain(cause);
  });
});

describe('any shape', () => {
  it('reads the columns of a load as one home', async () => {
    const path = twice('import T1 kWh,import T2 kWh,export kWh,quality', '1,2,4,1');
    const { rows } = await readLoad(path);
    expect((await readHomes(path)).rows).toEqual(
      rows.map(({ forecastW, ...row }) => ({ ...row, home: 'home', wallOffsetMs: expect.any(Number) })),
    );
  });

  it.each([
    ['rows', (count) => fileWith(['time,home,load W', ...numbered(count, (n) => `${at(10)},h${n},1`)].join('\n'))],
    [
      'columns',
      (count) =>
        fileOf(
          `time,${numbered(count, (n) => `household ${n} consumption (W),household ${n} solar (W)`)}`,
          `${at(10)},${numbered(count, () => '1,2')}`,
        ),
    ],
  ])('takes 2,000 homes in %s and no more', async (_shape, fileFor) => {
    expect(await read(fileFor(2000))).toHaveLength(2000);
    expect(await refusal(readHomes(fileFor(2001)))).toContain('limit of 2,000 homes');
  });
});

describe('published files', () => {
  beforeEach((context) => context.skip(!existsSync(FOLDER), 'the published files are not in ../shared/data'));

  it('gives the offtake of 17 homes', async () => {
    const { rows } = await readHomes(`${FOLDER}homes_us_17_2016-09.csv`);
    expect(new Set(rows.map(({ home }) => home)).size).toBe(17);
    expect(rows.reduce((sum, row) => sum + Math.max(0, row.consumptionW - row.solarW), 0)).toBe(4_020_555);
  });

  it("reads Ausgrid's home as the load reader does", async () => {
    const path = `${FOLDER}home_ausgrid_load_pv_2011-2012.csv`;
    const { rows } = await readLoad(path);
    expect(await read(path)).toEqual(rows.map(({ consumptionW, solarW }) => ['home', consumptionW, solarW]));
  });
});
