import { expect, test, vi } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { initialise } from '../../src/deployment/init.js';
import { systemClock } from '../../src/runtime/clock.js';
import { systemSecrets } from '../../src/runtime/random.js';
import { BackOffice } from '../helpers/back-office.js';
import { tempDir } from '../helpers/basics.js';
import { afrr, startAfrr, startBsp } from '../helpers/cli.js';
import { power, WireCharger } from '../helpers/wire-charger.js';

const soon = (check) => vi.waitFor(check, { timeout: 30_000, interval: 200 });

test('a relayed charger takes its session and its new password from one edge to another', async () => {
  const [dir, office] = [tempDir(), await BackOffice.start(systemClock)];
  const settings = { mqtt: { port: 0 }, gateway: { http: { port: 0 } } };
  const { operatorToken } = await initialise({ dir, rulebook: RULEBOOKS.lab, secrets: systemSecrets, settings });
  const added = await afrr('charger', 'add', 'CP1', '--dir', dir, '--upstream', office.url, '--json');
  const bsp = await startBsp(dir, '--edges');
  const urls = await Promise.all(
    ['1', '2'].map(async (number) => {
      const edge = startAfrr('edge', number, '--dir', dir, '--ocpp-port', '0');
      const { ocppUrl } = JSON.parse((await edge.waitFor(/^.*the edge serves.*$/m))[0]);
      await edge.waitFor(/obeying a controller/);
      return ocppUrl;
    }),
  );
  const headers = { authorization: `Bearer ${operatorToken}` };
  const view = async () => (await fetch(`${bsp.httpUrl}/api/chargers/CP1`, { headers })).json();
  const dial = (url, password) => WireCharger.dial({ clock: systemClock }, { id: 'CP1', password }, { url });
  const { password } = JSON.parse(added.stdout);

  office.refusal = 401;
  await expect(dial(urls[0], password)).rejects.toThrow('401');
  await soon(async () => expect((await view()).upstreamStatus).toMatchObject({ state: 'refusing' }));

  office.refusal = null;
  const first = await dial(urls[0], password);
  await first.boot();
  await first.start();
  await office.call('ChangeConfiguration', { key: 'AuthorizationKey', value: 'new key' });
  await first.meter([power('7000')]);
  await soon(async () => expect((await view()).connectors).toMatchObject([{ powerW: 7_000 }]));
  const [{ session }] = (await view()).connectors;
  first.socket.terminate();

  const second = Object.assign(await dial(urls[1], 'new key'), { tx: first.tx });
  await second.meter([power('4200')]);
  await soon(async () =>
    expect(await view()).toMatchObject({
      upstreamStatus: { state: 'connected' },
      connectors: [{ powerW: 4_200, session: { pluggedMs: session.pluggedMs } }],
    }),
  );
  await second.call('StopTransaction', { transactionId: first.tx, meterStop: 9, timestamp: second.stamp() });
  expect([office.dials.at(-1).login, office.got('StopTransaction')]).toMatchObject([
    'CP1:new key',
    [{ transactionId: 501 }],
  ]);
  await soon(async () => expect((await view()).connectors[0].session).toBeNull());
});
