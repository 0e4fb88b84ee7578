import { describe, expect, test } from 'vitest';
import { MINUTE } from '../helpers/rig.js';
import { FULL_W, NEWER, NO_ROOM, OLDER, Wallbox } from '../helpers/wallbox.js';

const EVERYONE = ['alarm', 'operator', 'driver'];
const rejected = () => ({ status: 'Rejected' });

async function paused(options) {
  const box = await Wallbox.permitted({ gateway: NO_ROOM, ...options });
  await box.reaches(0, MINUTE);
  return box;
}

const restarts = (box, durationMs = 2 * MINUTE) =>
  box.within(durationMs, 'a restart', () => box.transactions.length > 1 && box.drawW() > 0);

describe('a transaction that our pause ended', () => {
  test.for([
    ['with no status after it', { endsOnZero: { isQuiet: true } }],
    ['20 s later, as a power loss', { endsOnZero: { reason: 'PowerLoss', afterMs: 20_000 } }],
    ['on one phase', { endsOnZero: {}, make: ['EN+', 'AC007K'], car: { phases: 1, maxA: 32 } }],
    ['on 2.0.1', { endsOnZero: { reason: 'EnergyLimitReached', afterMs: 3_000 }, protocol: NEWER }],
    ['by a default profile', { endsOnZero: {}, refuses: ({ purpose }) => purpose === 'TxProfile' }],
  ])('%s is restarted as the same session, and not paused again', async ([, options]) => {
    const box = await paused(options);
    await restarts(box);
    await box.run(4 * MINUTE);
    expect(box.transactions.map(({ tag }) => tag)).toEqual(['TAG1', 'TAG1']);
    expect(box.bay().drawsW.slice(-200)).not.toContain(0);
    const session = await box.session();
    expect(session.wish).toMatchObject({ permission: true, energyWh: 30_000 });
    expect(Math.abs(session.deliveredWh - (box.bay().registerWh - box.transactions[0].startWh))).toBeLessThan(25);
    expect((await box.view()).shown.pauseEndsTransaction).toBe(true);
    expect(await box.warned()).toEqual([]);
  });

  test("in the gateway's own trial is restarted", async () => {
    const box = await Wallbox.permitted({ endsOnZero: {} });
    await restarts(box, 8 * MINUTE);
    expect((await box.view()).shown.pauseEndsTransaction).toBe(true);
  });

  test.for([OLDER, NEWER])('while the gateway was down is restarted once it is back, on %s', async (protocol) => {
    const box = await paused({ protocol, endsOnZero: { afterMs: 20_000 } });
    await box.crashGateway(40_000);
    await restarts(box);
    expect((await box.session()).wish).toMatchObject({ energyWh: 30_000 });
  });

  test("is remembered over a crash, so that the charger's next car is not paused", async () => {
    const box = await paused({ endsOnZero: {} });
    await box.run(MINUTE);
    await box.unplug();
    await box.crashGateway();
    await box.plugIn();
    await box.permit();
    await box.run(5 * MINUTE);
    expect(box.bay().drawsW.slice(-300)).not.toContain(0);
  });

  test('is restarted on its own connector, with its own tag', async () => {
    const box = await Wallbox.charging({ gateway: NO_ROOM, connectors: 2, endsOnZero: {} });
    await box.plugIn(2, 'TAG2');
    await box.permit({}, 2);
    await box.within(3 * MINUTE, 'a restart', () => box.transactions.length === 3 && box.drawW(2) > 0);
    expect(box.remoteStarts()).toMatchObject([{ connectorId: 2, idTag: 'TAG2' }]);
    expect(new Set(box.bay(1).drawsW)).toEqual(new Set([FULL_W]));
  });

  test('is restarted when the operator began it long before, and only listed tags may charge', async () => {
    const box = await Wallbox.idle({ gateway: { ...NO_ROOM, ocpp: { allowedTags: ['OTHER'] } }, endsOnZero: {} });
    box.bay().isPlugged = true;
    await box.sendStatus(box.bay());
    await box.api('/connectors/1/start', { method: 'POST' });
    await box.run(6 * MINUTE);
    await box.permit();
    await restarts(box);
    await box.run(10_000);
    expect(box.drawW()).toBeGreaterThan(0);
  });
});

describe('a stop that was meant is never undone', () => {
  async function expectLeftAlone(box, told = []) {
    await box.run(3.5 * MINUTE);
    expect(box.remoteStarts()).toEqual([]);
    expect(await box.session()).toBeNull();
    expect(await box.warned()).toEqual(told);
  }

  test.for(['Local', 'EVDisconnected'])('but %s at the very moment of our pause is told of', async (reason) => {
    const box = await paused();
    await box.stop(reason);
    await expectLeftAlone(box, EVERYONE);
    await box.unplug();
    expect(await box.warned()).toEqual([]);
  });

  test.for([
    ['Local', OLDER],
    ['Local', NEWER],
    ['DeAuthorized', OLDER],
    ['EmergencyStop', NEWER],
    ['EVDisconnected', OLDER],
  ])('with the reason %s, during our pause, on %s', async ([reason, protocol]) => {
    const box = await paused({ protocol });
    await box.run(20_000);
    await box.stop(reason);
    await expectLeftAlone(box);
  });

  test.for(['Remote', 'Other'])('by the operator during our pause, which the charger calls %s', async (reason) => {
    const box = await paused();
    box.traits.answers = {
      RemoteStopTransaction() {
        box.next(() => box.stop(reason));
        return { status: 'Accepted' };
      },
    };
    expect((await box.api('/connectors/1/stop', { method: 'POST' })).body).toEqual({ accepted: true });
    await expectLeftAlone(box);
  });

  test('by the driver while the gateway was down', async () => {
    const box = await paused();
    await box.killGateway();
    await box.stop('Local');
    await box.reviveGateway();
    await expectLeftAlone(box);
  });

  test('for no clear reason, of a car that we never limited', async () => {
    const box = await Wallbox.charging();
    await box.stop('Other');
    await expectLeftAlone(box);
  });

  test('of a refused tag, which the charger let charge until our pause', async () => {
    const standingWish = { departure: '07:30', zone: 'UTC', energyWh: 30_000 };
    const gateway = { ...NO_ROOM, ocpp: { allowedTags: ['TAG1'] } };
    const box = await Wallbox.idle({ gateway, details: { standingWish }, endsOnZero: {} });
    const start = { connectorId: 1, idTag: 'STRANGER', meterStart: box.bay().registerWh, timestamp: box.stamp() };
    const { transactionId, idTagInfo } = await box.say('StartTransaction', start);
    expect(idTagInfo.status).toBe('Invalid');
    box.begin(1, transactionId, { tag: 'STRANGER' });
    await box.run(MINUTE);
    if (box.bay().tx) await box.stop('Other');
    await expectLeftAlone(box);
  });
});

describe('operator and driver are told', () => {
  const areTold = (box) => box.within(3 * MINUTE, 'a warning', async () => (await box.warned()).length === 3);

  test.for([
    ['is unplugged', OLDER, (box) => box.unplug()],
    ['is started by its card', NEWER, (box) => box.start()],
  ])('of a charger that will not restart, until the car %s', async ([, protocol, cure]) => {
    const answers = { RemoteStartTransaction: rejected, RequestStartTransaction: rejected };
    const box = await paused({ protocol, endsOnZero: {}, answers });
    await areTold(box);
    await cure(box);
    await box.run(30_000);
    expect(await box.warned()).toEqual([]);
  });

  test('of a restart that is accepted and never happens, also after a crash', async () => {
    const box = await paused({ endsOnZero: {}, answers: { RemoteStartTransaction: () => ({ status: 'Accepted' }) } });
    await areTold(box);
    await box.crashGateway();
    await box.run(3 * MINUTE);
    expect(await box.warned()).toEqual(EVERYONE);
  });

  test('of a car that sleeps on after our pause', async () => {
    const box = await paused({ car: { sleeps: true }, answers: { RemoteStopTransaction: rejected } });
    await box.chargeNow();
    await areTold(box);
  });

  test('of a limit that the charger will not give up, until it does', async () => {
    const box = await Wallbox.permitted({ keepsLimits: true });
    await box.slowsDown();
    box.traits.answers = { SetChargingProfile: rejected, ClearChargingProfile: () => ({ status: 'Unknown' }) };
    await box.chargeNow();
    await areTold(box);
    box.store.clear({});
    await box.run(30_000);
    expect(await box.warned()).toEqual([]);
  });

  test('nothing of a car that we never limited and that is full', async () => {
    const box = await Wallbox.permitted({ wish: { permission: false } });
    box.car.isFull = true;
    await box.run(4 * MINUTE);
    expect(await box.warned()).toEqual([]);
  });
});
