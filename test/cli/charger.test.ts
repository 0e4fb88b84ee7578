import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { csv } from '../../src/report/csv.js';
import { tempDir } from '../helpers/basics.js';
import { afrr } from '../helpers/cli.js';

async function folder() {
  const dir = tempDir();
  await afrr('init', '--dir', dir);
  const charger = (...args) => afrr('charger', ...args, '--dir', dir);
  const importing = (content) => {
    writeFileSync(join(dir, 'chargers.csv'), content);
    return charger('import', join(dir, 'chargers.csv'), '--json');
  };
  return { charger, importing, list: async () => (await charger('list', '--json')).json().chargers };
}

const refusal = (cause) => ({ code: 2, stderr: expect.stringMatching(cause) });

test('a charger is added, changed, shown and removed', async () => {
  const { charger, list } = await folder();
  expect(await charger('add', 'CP1', '--permission')).toMatchObject(refusal(/needs the usual departure/));
  expect(await charger('add', 'CP1', '--quirk', 'colour=red')).toMatchObject(refusal(/colour/));
  expect(await charger('add', 'CP1', '--password', 'short')).toMatchObject(refusal(/at least 16/));
  expect(await charger('add', 'CP1', '--security', '2')).toMatchObject(refusal(/needs gateway.ocpp.tls/));
  const added = await charger(
    'add',
    'CP1',
    '--permission',
    '--departure',
    '7:30',
    '--zone',
    'Europe/Oslo',
    '--quirk',
    'floor=8',
  );
  expect(added.stdout).toMatch(
    /Server URL +ws:\/\/127.0.0.1:9000\/ocpp.*Password +[0-9a-f]{32}.*40 kWh will be charged by 07:30/s,
  );

  await charger(
    'set',
    'CP1',
    '--energy-kwh',
    '12.5',
    '--quirk',
    'floor=',
    '--quirk',
    'levels=6,10,16',
    '--quirk',
    'pause=false',
  );
  const standingWish = { departure: '07:30', zone: 'Europe/Oslo', energyWh: 12_500 };
  expect(await list()).toEqual([
    {
      id: 'CP1',
      securityProfile: 1,
      certificateName: null,
      area: null,
      driver: null,
      standingWish,
      quirks: { levels: [6, 10, 16], pause: false },
    },
  ]);
  await charger('set', 'CP1', '--no-permission');
  expect((await charger('show', 'CP1')).stdout).toMatch(/Standing permission +none/);
  expect(await charger('test', 'CP1')).toMatchObject(refusal(/start it with "afrr bsp/));
  await charger('remove', 'CP1');
  expect(await charger('show', 'CP1')).toMatchObject(refusal(/no charger "CP1"/));
});

test('an import registers every row or none', async () => {
  const { importing, list } = await folder();
  const header = 'Laadpaal ID;Wachtwoord;Toestemming;Vertrektijd;Energie (kWh)\r\n';
  const good = '007;0123456789abcdef;ja;7.30;12,5\r\nB;;nee;;\r\n';
  expect(await importing(`${header}${good}C;;misschien;;\r\n`)).toMatchObject(
    refusal(/line 4: "misschien" is not yes or no/),
  );
  expect(await importing(`${header}${good}B;;;;\r\n`)).toMatchObject(
    refusal(/line 4: charger B is registered already/),
  );
  expect(await list()).toEqual([]);
  expect((await importing(header + good)).json().chargers).toMatchObject([
    { id: '007', password: '0123456789abcdef' },
    { id: 'B' },
  ]);
  expect(await list()).toMatchObject([
    { standingWish: { departure: '07:30', energyWh: 12_500 } },
    { standingWish: null },
  ]);
});

test('text stays text in CSV', () => {
  expect(csv([['=1+1', '@x', 'a,"b"', -5, null]])).toBe(`'=1+1,'@x,"a,""b""",-5,`);
});
