// The numbers are those of the behaviours in docs/charger-behaviours.md.
import { expect, test, vi } from 'vitest';
import { MINUTE, Rig } from '../helpers/rig.js';
import { obeying, power, WireCharger } from '../helpers/wire-charger.js';

const impatient = { gateway: { ocpp: { callTimeoutMs: 150 } } };
const problemsOf = async (charger) => (await charger.view()).problems.map(({ problem }) => problem).join('\n');

test('1. no subprotocol: refused with the cause, unless the charger is pinned to a version', async () => {
  const rig = await Rig.start();
  await expect(rig.dial(rig.addCharger('CP1'), { protocols: [] })).rejects.toThrow(/400/);
  expect((await rig.api('/api/chargers/CP1')).body.problems[0].problem).toMatch(/names no OCPP version/);
  const pinned = await rig.dial(rig.addCharger('CP2', { quirks: { protocol: 'ocpp1.6' } }), { protocols: [] });
  expect((await pinned.boot()).status).toBe('Accepted');
});

test('2. the version is chosen for each socket, can be pinned, and a mix-up is reported', async () => {
  const rig = await Rig.start();
  const both = { protocols: ['ocpp1.6', 'ocpp2.0.1'] };
  const newer = await (await WireCharger.charging(rig)).redial(both);
  expect(newer.protocol).toBe('ocpp2.0.1');
  await newer.start();
  await newer.meter([power(5_000)]);
  expect(await newer.powerW()).toBe(5_000);
  expect((await newer.send([2, 'x', 'StopTransaction', {}]))[2]).toBe('NotImplemented');
  expect(await problemsOf(newer)).toMatch(/mixing OCPP versions/);
  expect((await rig.dial(rig.addCharger('CP2', { quirks: { protocol: 'ocpp1.6' } }), both)).protocol).toBe('ocpp1.6');
});

test('3. odd paths and both forms of the key get in; broken paths and wrong or empty passwords do not', async () => {
  const rig = await Rig.start();
  const [added, other] = [rig.addCharger('CP:1'), rig.addCharger('CP2')];
  for (const path of ['//CP:1', '/CP%3A1/', '/a//b/CP:1?x=1'])
    expect((await rig.dial(added, { path })).socket.readyState).toBe(1);
  await rig.dial({ ...added, password: Buffer.from(added.password, 'hex') });
  for (const path of ['/CP%1', '/%', '/%00', `/${'x'.repeat(49)}`])
    await expect(rig.dial(added, { path })).rejects.toThrow(/400/);
  for (const password of [undefined, '', other.password])
    await expect(rig.dial({ ...added, password })).rejects.toThrow(/401/);
});

test('4. any frame counts as life, and only a charger that answers nothing is dropped', async () => {
  const rig = await Rig.start(impatient);
  const charger = await rig.dial(rig.addCharger('CP1'), { autoPong: false });
  await rig.run(20 * MINUTE);
  expect(
    charger.asked('TriggerMessage').filter(({ requestedMessage }) => requestedMessage === 'Heartbeat').length,
  ).toBeGreaterThan(3);
  expect((await charger.view()).online).toBe(true);
  charger.answers.TriggerMessage = () => null;
  await rig.run(3 * MINUTE);
  await charger.closed;
});

test("5. the newest socket wins, and the old one's close changes nothing", async () => {
  const old = await WireCharger.charging(await Rig.start());
  const fresh = await old.redial();
  await old.closed;
  await fresh.meter([power(4_000)]);
  expect(await fresh.view()).toMatchObject({ online: true, connectors: [{ powerW: 4_000, session: {} }] });
});

test('6. a charger that talks but answers no command loses its place in the pool, and then its socket', async () => {
  const charger = await WireCharger.charging(await Rig.start(impatient));
  await charger.rig.run(5_000);
  charger.answers = {
    SetChargingProfile: () => null,
    ClearChargingProfile: () => null,
    GetCompositeSchedule: () => null,
  };
  await charger.permit();
  await charger.meterFor(25_000, obeying(16));
  expect(await charger.view()).toMatchObject({
    online: true,
    connectors: [{ session: { status: 4, reason: 'not-answering' } }],
  });
  await charger.rig.run(70_000);
  await charger.closed;
  expect(await problemsOf(charger)).toMatch(/stopped answering commands/);
});

test('7. a charger is told to notice a dead socket soon', async () => {
  const answers = { GetConfiguration: () => ({ configurationKey: [{ key: 'WebSocketPingInterval', value: '0' }] }) };
  const charger = await WireCharger.charging(await Rig.start(), { answers });
  await charger.rig.run(3_000);
  expect(charger.asked('ChangeConfiguration')).toContainEqual({ key: 'WebSocketPingInterval', value: '30' });
});

test('8. without a boot the make and the status are asked for, and a running session is adopted', async () => {
  const rig = await Rig.start();
  const charger = await rig.dial(rig.addCharger('CP1'));
  await rig.run(13_000);
  expect(charger.asked('TriggerMessage')).toEqual([
    { requestedMessage: 'BootNotification' },
    { requestedMessage: 'StatusNotification' },
  ]);
  await charger.status('Charging');
  charger.tx = 4_711;
  await charger.meter(obeying(16));
  await charger.permit();
  await charger.meterFor(15_000, obeying(16));
  expect(charger.profiles()).toMatchObject([{ transactionId: 4_711, limit: 11 }]);
});

test('9. after a reboot the settings and the limit are sent again, and a lost session ends', async () => {
  const charger = await WireCharger.charging(await Rig.start());
  await charger.permit();
  await charger.meterFor(30_000, obeying);
  charger.requests = [];
  await charger.boot();
  await charger.meterFor(10_000, obeying(16));
  expect(charger.profiles()).toMatchObject([{ limit: 11 }]);
  expect(charger.asked('ChangeConfiguration')).toMatchObject([{ key: 'MeterValueSampleInterval' }]);
  await charger.status('Preparing');
  expect(await charger.connector()).toMatchObject({ session: null, powerW: 0 });
  await charger.start();
  await charger.status('Available');
  expect((await charger.connector()).session).toBeNull();
});

test('10. set-up waits after the boot, goes on past a truncated reply, and leaves out a step that drops the socket', async () => {
  const rig = await Rig.start(impatient);
  const truncating = await WireCharger.charging(rig, { id: 'CP2' });
  truncating.answers.GetConfiguration = (_params, id) =>
    void truncating.socket.send(`[3,"${id}",{"configurationKey":[{`);
  await rig.run(1_999);
  expect(truncating.requests).toEqual([]);
  await rig.run(1);
  expect(truncating.asked('ChangeConfiguration')).toHaveLength(2);

  let charger = await WireCharger.charging(rig);
  charger.answers.GetConfiguration = () => void charger.socket.terminate();
  for (let drops = 0; drops < 2; drops++) {
    await rig.run(2_000);
    await charger.closed;
    charger = await charger.redial();
    await charger.call('Heartbeat', {});
  }
  await rig.run(2_000);
  expect([charger.asked('GetConfiguration').length, charger.asked('ChangeConfiguration').length]).toEqual([0, 2]);
});

test('11. strings beyond their schema lengths are taken, and a mangled tag still counts', async () => {
  const rig = await Rig.start({ gateway: { ocpp: { allowedTags: ['ABCDEFGHIJ0123456789'] } } });
  const charger = await rig.dial(rig.addCharger('CP1'));
  expect((await charger.boot('V'.repeat(5_000), 'M')).status).toBe('Accepted');
  expect((await charger.view()).model.vendor).toHaveLength(200);
  expect((await charger.call('Authorize', { idTag: 'abcdefghij0123456789\u0001\u0002' })).idTagInfo.status).toBe(
    'Accepted',
  );
});

test('12. impossible transaction ids are acknowledged, and neither end nor alter the live session', async () => {
  const charger = await WireCharger.charging(await Rig.start());
  await charger.meter([power(7_000)]);
  for (const id of ['9223372036854775807', '-1', '"x"', 'null']) {
    expect((await charger.send(`[2,"s${id.length}","StopTransaction",{"transactionId":${id}}]`))[0]).toBe(3);
  }
  await charger.meter([power(1)], { transactionId: -1 });
  expect(await charger.connector()).toMatchObject({ powerW: 7_000, session: {} });
});

test('13. a repeated start gets its id again, also after a restart, and replayed history changes nothing live', async () => {
  const rig = await Rig.start();
  const first = await WireCharger.charging(rig);
  const { tx } = first;
  const startedAt = first.stamp();
  await rig.stopGateway();
  await rig.run(MINUTE);
  await rig.startGateway();
  const charger = await first.redial();
  await charger.start(startedAt);
  expect(charger.tx).toBe(tx);
  await charger.meter([power(7_000)]);
  const { pluggedMs } = (await charger.connector()).session;

  const old = await charger.call('StartTransaction', {
    connectorId: 1,
    idTag: 'OLD',
    meterStart: 0,
    timestamp: charger.stamp(-90 * MINUTE),
  });
  expect(old.transactionId).not.toBe(tx);
  for (const minutes of [80, 70, 60])
    await charger.meter([power(1_000)], { timestamp: charger.stamp(-minutes * MINUTE) });
  await charger.call('StopTransaction', { transactionId: old.transactionId });
  await charger.status('Available', { timestamp: charger.stamp(-50 * MINUTE) });
  expect(await charger.connector()).toMatchObject({ powerW: 7_000, session: { pluggedMs } });
});

test('40. in 2.0.1 the EVSE is remembered over a restart, and late, offline and foreign events change nothing', async () => {
  const rig = await Rig.start();
  const first = await rig.dial(rig.addCharger('CP1'), { protocols: ['ocpp2.0.1'] });
  first.tx = 'abc';
  await first.event('Started', {});
  await first.event('Updated', { evse: { id: 2 } }, 'Charging');
  await rig.stopGateway();
  await rig.startGateway();
  const charger = await first.redial();
  charger.seqNo = 10;
  await charger.meter([power(7_400)]);
  await charger.meter([power(1)], { offline: true });
  await charger.meter([power(2)], { seqNo: 5 });
  await charger.meter([power(3)], { evse: { id: 2 }, transactionInfo: { transactionId: 'other' } });
  await charger.call('StatusNotification', { evseId: 2, connectorId: 2, connectorStatus: 'Available' });
  expect(await charger.connector()).toMatchObject({ id: 2, powerW: 7_400, session: {} });

  await rig.api('/api/chargers/CP1/connectors/2/session', {
    method: 'PUT',
    body: { permission: true, departureMs: rig.clock.nowMs() + 600 * MINUTE, energyWh: 20_000 },
  });
  await charger.meterFor(15_000, [power(7_400)]);
  expect(charger.asked('SetChargingProfile')[0].evseId).toBe(2);
  expect(charger.profiles()[0]).toMatchObject({ transactionId: 'abc', startSchedule: expect.any(String) });
  await charger.event('Ended', { offline: true });
  await vi.waitFor(async () => expect(await charger.connector()).toMatchObject({ powerW: 0, session: null }));
});
