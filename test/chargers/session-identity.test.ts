import { describe, expect, test } from 'vitest';
import { MINUTE } from '../helpers/rig.js';
import { FULL_W, IMPATIENT, NEWER, OLDER, Wallbox } from '../helpers/wallbox.js';
import { SILENCE } from '../helpers/wallbox-answers.js';

async function slowed(options) {
  const box = await Wallbox.permitted({ wish: { mayPause: false }, ...options });
  await box.slowsDown();
  return box;
}

/** The session still has its wish and its energy, and "charge now" acts. */
async function expectSameSession(box) {
  await box.run(30_000);
  const session = await box.session();
  expect(session?.wish).toMatchObject({ permission: true, energyWh: 30_000 });
  expect(Math.abs(session.deliveredWh - (box.bay().registerWh - box.transactions[0].startWh))).toBeLessThan(25);
  await box.chargeNow();
  await box.reaches(FULL_W, 10_000);
}

describe('a session outlives', () => {
  test.for([OLDER, NEWER])('a stray Available on %s, when only readings follow', async (protocol) => {
    const box = await slowed({ protocol });
    await box.sendStatus(box.bay(), 'Available');
    await expectSameSession(box);
  });

  test('a stray Available that is corrected, with a crash of the gateway in between', async () => {
    const box = await slowed();
    await box.sendStatus(box.bay(), 'Available');
    await box.crashGateway();
    await box.sendStatus(box.bay());
    await expectSameSession(box);
  });

  test.for([4711, 1_768_500_000])("a change to the charger's own id %i", async (id) => {
    const box = await slowed();
    box.bay().tx.id = id;
    await expectSameSession(box);
  });

  test('the stop of an earlier transaction, sent again', async () => {
    const box = await Wallbox.charging();
    await box.unplug();
    const [{ id: transactionId, stopWh: meterStop }] = box.transactions.splice(0);
    const stop = { transactionId, meterStop, timestamp: box.stamp(), reason: 'EVDisconnected' };
    await box.run(MINUTE);
    await box.plugIn();
    await box.permit({ mayPause: false });
    await box.slowsDown();
    await box.say('StopTransaction', stop);
    await expectSameSession(box);
  });
});

describe('a session ends', () => {
  test.for([0, 987_654])('with a stop under the unknown id %i, and no status after it', async (transactionId) => {
    const box = await Wallbox.charging();
    await box.stop('Local', { transactionId, isQuiet: true });
    await box.run(30_000);
    expect(await box.connector()).toMatchObject({ session: null, powerW: 0 });
  });

  test('on the one connector of two that stopped under the id -1', async () => {
    const box = await slowed({ connectors: 2 });
    await box.plugIn(2, 'TAG2');
    await box.run(20_000);
    await box.stop('Local', { connectorId: 2, transactionId: -1 });
    await expectSameSession(box);
    expect(await box.connector(2)).toMatchObject({ session: null, powerW: 0 });
  });

  test.for([OLDER, NEWER])('when the car leaves, and the next on %s gets neither wish nor limit', async (protocol) => {
    const box = await slowed({ protocol });
    await box.unplug();
    await box.run(5_000);
    await box.plugIn();
    await box.run(20_000);
    expect((await box.session()).wish).toBeNull();
    expect(box.drawW()).toBe(FULL_W);
  });

  test('with an Available whose stop was lost', async () => {
    const box = await slowed();
    box.end(1);
    await box.unplug();
    await box.run(MINUTE);
    expect(await box.connector()).toMatchObject({ session: null, powerW: 0 });
  });
});

describe('a limit of ours is lifted', () => {
  test('although its acceptance never reached us', async () => {
    const box = await Wallbox.charging({ gateway: IMPATIENT, keepsLimits: true });
    await box.permit();
    await box.slowsDown();
    box.traits.answers = { SetChargingProfile: (_, usual) => usual() && SILENCE };
    await box.reaches(6 * 690, MINUTE);
    box.traits.answers = {};
    await box.chargeNow();
    await box.reaches(FULL_W);
  });

  test('once the charger is back, if the driver asked while it was away', async () => {
    const box = await slowed({ keepsLimits: true });
    await box.loseNetwork(20_000, () => box.chargeNow());
    await box.reaches(FULL_W);
  });

  test('from a default profile whose car left while the gateway was down', async () => {
    const box = await slowed({ keepsLimits: true, details: { quirks: { purpose: 'TxDefaultProfile' } } });
    await box.killGateway();
    await box.unplug();
    await box.reviveGateway();
    await box.plugIn();
    await box.reaches(FULL_W);
  });
});
