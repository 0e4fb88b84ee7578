import { expect, test } from 'vitest';
import { MINUTE } from '../helpers/rig.js';
import { NEWER, NO_ROOM, OLDER, Wallbox } from '../helpers/wallbox.js';

const wish = { mayPause: false };

/** One bill, for all that went through the meter from the first start to the last stop. */
async function expectBilledInFull(box) {
  await box.run(3 * MINUTE);
  const meteredWh = box.transactions.at(-1).stopWh - box.transactions[0].startWh;
  const billedWh = (await box.rig.records('bill')).map(({ energyWh }) => energyWh);
  expect(meteredWh).toBeGreaterThan(100);
  expect(billedWh).toHaveLength(1);
  expect(Math.abs(billedWh[0] - meteredWh), `${billedWh} Wh billed for ${meteredWh}`).toBeLessThanOrEqual(1);
}

async function underWay(options) {
  const box = await Wallbox.permitted({ wish, ...options });
  await box.run(MINUTE);
  return box;
}

test.for([OLDER, NEWER])(
  'a bill runs from the start value to the stop value of a slow meter, on %s',
  async (protocol) => {
    const box = await underWay({ protocol, settings: { MeterValueSampleInterval: '60' }, onWrite: () => 'Rejected' });
    await box.run(80_000);
    await box.unplug();
    await expectBilledInFull(box);
  },
);

test.for([OLDER, NEWER])('what was charged offline, until the car left, is billed on %s', async (protocol) => {
  const box = await underWay({ protocol });
  await box.loseNetwork(3 * MINUTE, () => box.unplug());
  await expectBilledInFull(box);
});

test('readings that are replayed in mid-session are billed once', async () => {
  const box = await underWay();
  await box.loseNetwork(2 * MINUTE);
  await box.run(MINUTE);
  await box.unplug();
  await expectBilledInFull(box);
});

test('a car that left while the gateway was down is billed to its stop value', async () => {
  const box = await underWay();
  await box.killGateway();
  await box.run(2 * MINUTE);
  await box.unplug();
  await box.reviveGateway();
  await expectBilledInFull(box);
});

test('a stop that comes after its Available still reaches the bill', async () => {
  const box = await underWay({ settings: { MeterValueSampleInterval: '60' }, onWrite: () => 'Rejected' });
  await box.run(30_000);
  await box.sendStatus(box.bay(), 'Available');
  await box.unplug();
  await expectBilledInFull(box);
});

test('a session that was restarted has one bill for both its transactions', async () => {
  const box = await underWay({ gateway: NO_ROOM, endsOnZero: {}, wish: {} });
  await box.run(2 * MINUTE);
  expect(box.transactions).toHaveLength(2);
  await box.unplug();
  await expectBilledInFull(box);
});

test.for([0, 2_000_000_000])('a stop value of %i, which cannot be true, is not billed', async (meterStop) => {
  const box = await underWay();
  const { id: transactionId, startWh, stopWh } = box.end(1);
  await box.say('StopTransaction', { transactionId, meterStop, timestamp: box.stamp(), reason: 'EVDisconnected' });
  await box.unplug();
  await box.run(3 * MINUTE);
  const [{ energyWh }] = await box.rig.records('bill');
  expect(Math.abs(energyWh - (stopWh - startWh))).toBeLessThan(40);
});
