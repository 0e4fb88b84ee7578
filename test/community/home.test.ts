import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import mqtt from 'mqtt';
import { describe, expect, onTestFinished, test } from 'vitest';
import { homeOrder } from '../../src/community/home/battery.js';
import { fromOwnPast } from '../../src/community/home/forecast.js';
import { MeterLog } from '../../src/community/home/meter-log.js';
import { startHome } from '../../src/community/home/service.js';
import { homeSigner } from '../../src/community/home/store.js';
import { clerkMessageOf } from '../../src/community/member/clerk-message.js';
import { enrolmentOf } from '../../src/community/simulation/enrolment.js';
import { inMemory } from '../../src/community/simulation/memory.js';
import { startBroker } from '../../src/market/broker.js';
import { Teardown } from '../../src/runtime/service.js';
import { waitUntil } from '../../src/runtime/wait.js';
import { newSigner, tempDir } from '../helpers/basics.js';
import { PRICES } from '../helpers/community.js';
import { communityRig, ROUND } from '../helpers/community-rig.js';
import { telegram } from '../helpers/p1.js';
import { HOUR, MINUTE, START_MS } from '../helpers/rig.js';

const DAY = 24 * HOUR;
const BATTERY = { capacityWh: 10_000, powerW: 5_000, efficiency: 1 };
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

describe('an order', () => {
  const orderOf = (loadWh, comingWh, chargeWh) =>
    homeOrder(BATTERY, { loadWh, comingWh, chargeWh, roundMs: 10 * MINUTE, connectionWh: 2_000, prices: PRICES });

  test('closes a tenth of the gap to the target in ten minutes, with neighbours only', () => {
    expect(orderOf(200, 8_000, 5_000)).toMatchObject({ side: 'buy', energyWh: 500, firmWh: 0 });
    expect(orderOf(-400, -3_000, 5_000)).toMatchObject({ side: 'sell', energyWh: 900, firmWh: 0, gapWh: 0 });
    expect(orderOf(-400, 6_000, 5_000)).toMatchObject({ side: 'sell', energyWh: 300, gapWh: 1_000 });
  });

  test('is firm for what the battery cannot give or take, and keeps to the connection', () => {
    expect(orderOf(300, 1_000, 0)).toMatchObject({ side: 'buy', energyWh: 400, firmWh: 300 });
    expect(orderOf(-9_000, 0, 10_000)).toMatchObject({ side: 'sell', energyWh: 2_000, firmWh: 2_000 });
  });
});

test("a forecast goes from the present load to the past days' usual one", () => {
  const loadsWh = new Map(
    [1, 2].flatMap((days) => [0, 1.5, 12].map((hours) => [hours * HOUR - days * DAY, 100 * days + 10 * hours])),
  );
  const loadAt = fromOwnPast({ loadsWh, recent: { startMs: 0, loadWh: 550 } });
  expect([loadAt(1.5 * HOUR), Math.round(loadAt(12 * HOUR)), loadAt(HOUR)]).toEqual([365, 272, 550]);
});

test("a meter's log interpolates a round's ends, and makes up none over a silence or a new meter", () => {
  const log = new MeterLog(ROUND, inMemory(), []);
  for (const [minutes, importWh] of [
    [4, 100],
    [6, 300],
    [11, 800],
    [9, 1],
    [22, 900],
    [26, 1_000],
    [29, 5],
    [31, 25],
  ])
    log.note({ atMs: minutes * MINUTE, importWh, exportWh: 0, batteryWh: 0 });
  expect(log.reading(ROUND)).toEqual({ start: { importWh: 200, exportWh: 0 }, end: { importWh: 700, exportWh: 0 } });
  expect([2, 3, 4, 5].map((round) => log.reading(round * ROUND))).toEqual([null, null, null, null]);
});

/** A house with a battery that obeys, which speaks P1 over TCP or JSON over MQTT. It shares no code with the product. */
async function house(rig, form) {
  const broker = await startBroker({ host: '127.0.0.1', port: 0 });
  const client = await mqtt.connectAsync(broker.url);
  const sockets = [];
  const server = createServer((socket) => sockets.push(socket.on('error', () => {})));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const state = { loadW: -3_000, batteryW: 0, chargeWh: 9_000, importWh: 1e6, exportWh: 2e6, setpoints: [] };
  await client.subscribeAsync('bat/setpoint');
  client.on('message', (_topic, payload) => state.setpoints.push(JSON.parse(payload)));
  const [dir, keys] = [join(tempDir(), 'home'), []];
  let teardown = new Teardown();
  onTestFinished(async () => {
    await teardown.run();
    await client.endAsync(true);
    await broker.close();
    server.close();
  });
  const meter = form === 'p1' ? { p1: `tcp://127.0.0.1:${server.address().port}` } : { topic: 'meter' };
  const options = {
    dir,
    name: 'sunny',
    clerkUrl: rig.clerk.httpUrl,
    meter,
    battery: { ...BATTERY, topic: 'bat' },
    broker: { url: broker.url },
  };
  return Object.assign(state, {
    dir,
    keys,
    start() {
      teardown = new Teardown();
      return startHome({ ...options, onUnknown: (key) => keys.push(key), fail: expect.fail }, rig.host, teardown);
    },
    stop: () => teardown.run(),
    async runTo(untilMs) {
      while (rig.clock.nowMs() < untilMs) {
        await rig.runWithoutLedger(10_000);
        const gridW = state.loadW + state.batteryW;
        state[gridW > 0 ? 'importWh' : 'exportWh'] += Math.abs(gridW) / 360;
        state.chargeWh += state.batteryW / 360;
        await pause(5);
        const last = state.setpoints.at(-1);
        state.batteryW = last?.untilMs > rig.clock.nowMs() ? last.powerW : 0;
        const sample = {
          importWh: Math.round(state.importWh),
          exportWh: Math.round(state.exportWh),
          powerW: state.loadW + state.batteryW,
        };
        client.publish('bat/state', JSON.stringify({ socPct: state.chargeWh / 100, powerW: state.batteryW }));
        if (form === 'p1') sockets.at(-1)?.write(telegram({ atMs: rig.clock.nowMs(), ...sample }));
        else client.publish('meter', JSON.stringify(sample));
        client.publish('bat/state', '{"socPct":900');
        await pause(15);
      }
    },
  });
}

test.each(['p1', 'json'])(
  'a home with a %s meter waits to be enrolled, sells, steers its battery and outlasts a restart',
  async (form) => {
    const rig = await communityRig();
    rig.neighbourW = 4_200;
    const home = await house(rig, form);
    let isStarted = false;
    void home.start().then(() => (isStarted = true));
    const ticking = (isDone) => waitUntil(() => rig.run(2_000).then(isDone), 10_000, 'the home', 50);
    await ticking(() => home.keys.length > 0);
    await rig.amend(...enrolmentOf('sunny', { publicKey: home.keys[0] }, 1_000, { connectionW: 17_000 }));
    await ticking(() => isStarted);

    await home.runTo(START_MS + 3 * ROUND - 70_000);
    await home.stop();
    await home.start();
    await home.runTo(START_MS + 4 * ROUND + 30_000);
    const bills = (await rig.bills('sunny')).filter(({ startMs }) => startMs >= START_MS + 2 * ROUND);
    expect(bills.map(({ tradedWh }) => tradedWh)).toEqual([-350, -350]);
    // The panels give 250 Wh a round, so the battery has given the rest.
    for (const { meteredWh } of bills) expect(Math.abs(meteredWh + 350)).toBeLessThan(15);

    await rig.stopClerk();
    await home.runTo(START_MS + 5 * ROUND + MINUTE);
    expect(Math.abs(home.batteryW - 3_000)).toBeLessThan(400);
    expect(home.keys).toEqual([homeSigner(home.dir).publicKey]);
  },
);

test('the clerk takes a message only from its signer, in time, and with its own facts', async () => {
  const rig = await communityRig();
  const signer = newSigner();
  await rig.amend(...enrolmentOf('ann', signer, 100, { connectionW: 1_000 }));
  await rig.run(2_000);
  const post = async (body) => {
    const response = await fetch(`${rig.clerk.httpUrl}/api/community/exchange`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    });
    return [response.status, await response.json()];
  };
  const nowMs = rig.clock.nowMs();
  const [status, answer] = await post(clerkMessageOf('ann', signer, [], nowMs));
  expect([status, answer.view.account.name, JSON.stringify(answer).includes('bsp1')]).toEqual([200, 'ann', false]);
  const time = (by) => ({ by, fact: { type: 'time', nowMs: nowMs + HOUR }, signature: '' });
  const statuses = [
    clerkMessageOf('ann', newSigner(), [], nowMs),
    clerkMessageOf('home', signer, [], nowMs),
    clerkMessageOf('ann', signer, [], nowMs - HOUR),
    clerkMessageOf('ann', signer, [time('operator')], nowMs),
    clerkMessageOf('ann', signer, Array(101).fill(time('ann')), nowMs),
  ].map(async (message) => (await post(message))[0]);
  expect(await Promise.all(statuses)).toEqual([403, 403, 400, 400, 400]);
  expect((await post(clerkMessageOf('ann', signer, [time('ann')], nowMs)))[1].refusals).toEqual([
    expect.stringMatching(/for the operator/),
  ]);
  expect((await fetch(`${rig.clerk.httpUrl}/api/community`)).status).toBe(401);
});
