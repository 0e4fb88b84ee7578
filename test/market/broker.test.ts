import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import mqtt from 'mqtt';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startBroker } from '../../src/market/broker.js';
import { closeMqtt, connectMqtt } from '../../src/market/mqtt-client.js';
import { systemClock } from '../../src/runtime/clock.js';
import { activated } from '../helpers/activated.js';
import { quiet } from '../helpers/basics.js';
import { MINUTE } from '../helpers/rig.js';

async function dial(url, options = {}) {
  const client = await mqtt.connectAsync(url, { reconnectPeriod: 0, ...options });
  onTestFinished(() => client.endAsync(true));
  return client.on('error', () => {});
}

/** A path whose open connections can be made to carry nothing, without a word to either end. */
async function pathTo(url) {
  const sockets = [];
  const server = createServer({ allowHalfOpen: true }, (near) => {
    const far = connect(Number(new URL(url).port), '127.0.0.1');
    near.pipe(far).pipe(near);
    sockets.push(
      near.on('error', () => {}),
      far.on('error', () => {}),
    );
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  const kill = () => {
    for (const socket of sockets) socket.unpipe().pause();
  };
  return { url: `mqtt://127.0.0.1:${server.address().port}`, kill };
}

async function broker() {
  const started = await startBroker({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => started.close());
  return started;
}

test('a path to the broker that goes dead is replaced within 12 s, and closing on a dead one ends', async () => {
  const { url } = await broker();
  const path = await pathTo(url);
  const { client, ready } = connectMqtt({ url: path.url }, ['setpoint'], systemClock, quiet);
  await ready;
  const [tso, heard] = [await dial(url), vi.fn()];
  client.on('message', heard);
  path.kill();
  const send = () => {
    tso.publish('setpoint', '1');
    expect(heard).toHaveBeenCalled();
  };
  await vi.waitFor(send, { timeout: 12_000, interval: 100 });
  path.kill();
  await closeMqtt(client);
  expect(client.stream.destroyed).toBe(true);
});

test('a subscriber that stops reading holds up no setpoint, and is dropped', async () => {
  const rig = await activated();
  const stalled = await dial(rig.gateway.brokerUrl);
  await stalled.subscribeAsync('#');
  stalled.stream.unpipe().pause();
  const talker = await dial(rig.gateway.brokerUrl);
  const talk = async (megabytes) => {
    for (let i = 0; i < 4 * megabytes; i++) await talker.publishAsync('other', Buffer.alloc(250_000), { qos: 1 });
  };
  await talk(30);
  rig.wantedW = 12_000;
  await rig.run(MINUTE);
  expect(Math.abs(rig.answers.at(-1).measurement.deltaW - 12_000)).toBeLessThan(1_000);
  await talk(60);
  stalled.stream.resume();
  await vi.waitFor(() => expect(stalled.connected).toBe(false), 10_000);
});

test("no client can publish under $SYS/, where the broker takes orders to close another's connection", async () => {
  const { url } = await broker();
  const [victim, other] = [await dial(url, { clientId: 'victim' }), await dial(url)];
  other.publish('$SYS/elsewhere/new/clients', 'victim');
  await vi.waitFor(() => expect(other.connected).toBe(false), 10_000);
  await victim.subscribeAsync('still-here');
  expect(victim.connected).toBe(true);
});
