import { once } from 'node:events';
import { expect, test } from 'vitest';
import { Rig } from '../helpers/rig.js';

test('a charger needs its own password', async () => {
  const rig = await Rig.start();
  const [one, other] = [rig.addCharger('CP1'), rig.addCharger('CP2')];
  for (const credentials of [
    { id: 'CP1' },
    { id: 'CP1', password: other.password },
    { id: 'CP3', password: one.password },
  ]) {
    await expect(rig.dial(credentials)).rejects.toThrow(/401/);
  }
  expect(await (await rig.dial(one)).call('BootNotification', {})).toMatchObject({ status: 'Accepted' });
});

test('a broken path or frame gets an error, and the gateway serves on', async () => {
  const rig = await Rig.start();
  const added = rig.addCharger('CP1');
  await expect(rig.dial(added, { path: '/CP%1' })).rejects.toThrow(/400/);
  const charger = await rig.dial(added);
  expect((await charger.send('[2,"1","Heart')).slice(2, 4)).toEqual([
    'RpcFrameworkError',
    expect.stringMatching(/JSON/),
  ]);
  expect((await charger.send([2, '2', 'constructor', {}]))[2]).toBe('NotImplemented');
  expect(await charger.call('MeterValues', null)).toEqual({});
  charger.socket.send('x'.repeat(300_000));
  expect((await once(charger.socket, 'close'))[0]).toBe(1009);
  expect(await (await rig.dial(added)).call('Heartbeat', {})).toHaveProperty('currentTime');
});
