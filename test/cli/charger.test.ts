import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { csv } from '../../src/report/csv.js';
import { systemClock } from '../../src/runtime/clock.js';
import { tempDir } from '../helpers/basics.js';
import { afrr, startBsp } from '../helpers/cli.js';
import { power, WireCharger } from '../helpers/wire-charger.js';

async function folder() {
  const dir = tempDir();
  await afrr('init', '--dir', dir);
  const charger = (...args) => afrr('charger', ...args, '--dir', dir);
  const importing = (content) => {
    writeFileSync(join(dir, 'chargers.csv'), content);
    return charger('import', join(dir, 'chargers.csv'), '--json');
  };
  return { dir, charger, importing, list: async () => (await charger('list', '--json')).json().chargers };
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
  expect(added.stdout).toMatch(
    /link is http:\/\/127.0.0.1:\d+\/#token=[0-9a-f]+\n.*No gateway is running.*config.json/s,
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
      car: null,
      upstream: null,
      securityProfile: 1,
      certificateName: null,
      area: null,
      driver: null,
      exportLimitW: 0,
      standingWish,
      quirks: { levels: [6, 10, 16], pause: false },
    },
  ]);
  expect((await charger('set', 'CP1', '--no-permission')).stdout).toMatch(/not running.*once it starts/);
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
    { id: '007', password: '0123456789abcdef', driverLink: expect.stringContaining('/#token=') },
    { id: 'B' },
  ]);
  expect(await list()).toMatchObject([
    { standingWish: { departure: '07:30', energyWh: 12_500 } },
    { standingWish: null },
  ]);
});

/** A running gateway on ports of its own, with one charger that has dialled in. */
async function dialledIn() {
  const { dir, charger } = await folder();
  const bsp = await startBsp(dir);
  const added = (await charger('add', 'CP1', '--json')).json();
  const wire = await WireCharger.dial({ clock: systemClock, gateway: bsp }, added);
  await wire.boot();
  const asDriver = (link, path, options) =>
    fetch(`${bsp.httpUrl}/api/chargers/CP1/${path}`, {
      headers: { authorization: `Bearer ${link.split('#token=')[1]}`, 'content-type': 'application/json' },
      ...options,
    });
  return { charger, bsp, added, wire, asDriver };
}

test('set says what becomes of the car that is plugged in, and a new driver gets the only link', async () => {
  const { charger, bsp, added, wire, asDriver } = await dialledIn();
  expect(added).toMatchObject({
    url: `${bsp.ocppUrl}/CP1`,
    driverLink: `${bsp.httpUrl}/#token=${added.driverToken}`,
    addressesFrom: 'gateway',
  });
  await wire.start();
  await wire.meter([power(11_000)]);
  const set = async (...flags) => (await charger('set', 'CP1', ...flags)).stdout;
  expect((await charger('show', 'CP1')).stdout).toMatch(/It charges freely: its owner has given no permission/);
  // A fixed hour would be too soon at some times of day.
  const departure = new Date(Date.now() + 12 * 3_600_000).toISOString().slice(11, 16);
  expect(await set('--permission', '--departure', departure, '--zone', 'UTC', '--energy-kwh', '20')).toMatch(
    new RegExp(`connector 1 now gets 20 kWh by \\d{4}-\\d\\d-\\d\\d ${departure} UTC`),
  );
  expect(await set('--no-permission')).toMatch(/connector 1 now charges freely/);

  const body = JSON.stringify({ permission: true, departureMs: Date.now() + 3_600_000, energyWh: 5_000 });
  await asDriver(added.driverLink, 'connectors/1/session', { method: 'PUT', body });
  expect(await set('--permission', '--departure', '07:30')).toMatch(/connector 1 keeps its driver's own wish/);

  const said = await set('--driver', 'B', '--area', 'north');
  expect(said).toMatch(/former area.*former driver's statement/s);
  const [link] = /http\S+#token=\w+/.exec(said);
  expect((await asDriver(added.driverLink, 'driver')).status).toBe(401);
  expect(await set('--driver', 'B')).not.toMatch(/#token/);
  expect((await asDriver(link, 'driver')).status).toBe(200);

  await bsp.stop();
  expect((await charger('add', 'CP2')).stdout).toMatch(/No gateway is running.*its last run/);
}, 90_000);

test('start and stop choose the connector, and say what the charger answered', async () => {
  const { charger, wire } = await dialledIn();
  await wire.status('Available');
  await wire.status('Preparing', { connectorId: 2 });
  expect(await charger('stop', 'CP1')).toMatchObject(refusal(/no car is charging/));
  expect((await charger('start', 'CP1', '--json')).json()).toEqual({ id: 'CP1', connectorId: 2, accepted: true });
  await wire.status('Preparing');
  expect(await charger('start', 'CP1')).toMatchObject(refusal(/--connector 1 or 2/));
  expect(await charger('start', 'CP1', '--connector', '3')).toMatchObject(refusal(/no connector 3/));
  wire.answers.RemoteStartTransaction = () => ({ status: 'Rejected' });
  expect(await charger('start', 'CP1', '--connector', '1')).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/refused to start/),
  });
  expect(wire.asked('RemoteStartTransaction')).toMatchObject([{ connectorId: 2 }, { connectorId: 1 }]);
  await wire.start();
  expect(await charger('stop', 'CP1')).toMatchObject({ code: 0, stdout: expect.stringMatching(/stop.*connector 1/) });
  expect(wire.asked('RemoteStopTransaction')).toEqual([{ transactionId: wire.tx }]);
  wire.socket.close();
  await wire.closed;
  expect(await charger('start', 'CP1')).toMatchObject(refusal(/offline/));
}, 90_000);

test('text stays text in CSV', () => {
  expect(csv([['=1+1', '@x', 'a,"b"', -5, null]])).toBe(`'=1+1,'@x,"a,""b""",-5,`);
});
