import { createPrivateKey, sign } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import mqtt from 'mqtt';
import { expect, onTestFinished, test, vi } from 'vitest';
import { generateKeyPem } from '../../src/runtime/signing.js';
import { MINUTE, Rig, visit } from '../helpers/rig.js';

/** A TSO written from docs/tso-link.md, with none of the product's code. */
async function foreignTso(rig) {
  const client = await mqtt.connectAsync(rig.gateway.brokerUrl);
  onTestFinished(() => client.endAsync(true));
  const heard = [];
  client.on('message', (topic, payload) => heard.push({ topic, ...JSON.parse(JSON.parse(payload).body) }));
  await client.subscribeAsync(['afrr/v1/bsp1/bid', 'afrr/v1/bsp1/measurement']);
  let seq = 0;
  const seal = (kind, fields, pem = readFileSync(`${rig.dir}/keys/tso.pem`), bsp = 'bsp1') => {
    const body = JSON.stringify({ version: 1, seq: ++seq, sentMs: rig.clock.nowMs(), ...fields });
    const signature = sign(null, Buffer.from(`afrr/v1/${bsp}/${kind}\n${body}`), createPrivateKey(pem)).toString(
      'base64',
    );
    return JSON.stringify({ body, signature });
  };
  const publish = async (kind, payload) => {
    const { received } = rig.gateway.link.status();
    client.publish(`afrr/v1/bsp1/${kind}`, payload);
    await vi.waitFor(() => expect(rig.gateway.link.status().received).toBe(received + 1), { interval: 2 });
  };
  const hold = async (setpointW, durationMs) => {
    for (let ms = 0; ms < durationMs; ms += 4_000) {
      await publish('setpoint', seal('setpoint', { tMs: rig.clock.nowMs(), setpointW }));
      await rig.run(4_000);
    }
  };
  return { heard, seal, publish, hold };
}

test('another TSO gets bids, activates them and is answered; what it did not sign just now is refused and counted', async () => {
  const rig = await Rig.start();
  const { heard, seal, publish, hold } = await foreignTso(rig);
  rig.startFleet([visit(), visit(), visit()]);
  await hold(0, 3 * MINUTE);
  const bids = heard.filter(({ topic }) => topic.endsWith('bid'));
  expect(new Set(bids.map(({ offer }) => offer.direction))).toEqual(new Set(['up', 'down']));
  expect(
    bids.filter(({ bidId }) => bidId === bids.at(-1).bidId).length,
    'an unanswered bid is sent again',
  ).toBeGreaterThan(1);
  await hold(4_000, 40_000);
  expect(Math.abs(heard.findLast(({ topic }) => topic.endsWith('measurement')).deltaW - 4_000)).toBeLessThan(700);

  const tMs = rig.clock.nowMs();
  const good = seal('setpoint', { tMs, setpointW: 3_000 });
  await publish('setpoint', good);
  const next = { tMs: tMs + 1, setpointW: 1_000 };
  for (const payload of [
    good,
    seal('setpoint', next, generateKeyPem()),
    seal('setpoint', next, undefined, 'bsp2'),
    seal('setpoint', next).replace('1000}', '2000}'),
    seal('setpoint', { ...next, sentMs: tMs - 10_001 }),
    seal('setpoint', { ...next, tMs: tMs - 4_000 }),
    seal('setpoint', { ...next, setpointW: 1e6 }),
    seal('setpoint', { ...next, setpointW: '1000' }),
    'not JSON',
    'x'.repeat(20_000),
  ]) {
    await publish('setpoint', payload);
  }
  expect((await rig.api('/api/status')).body.tso).toMatchObject({
    setpointW: 3_000,
    refused: { repeated: 1, forged: 3, stale: 2, uncovered: 1, malformed: 3 },
  });
});

test('a bid that the TSO refused keeps the reason and covers no setpoint', async () => {
  const rig = await Rig.start();
  const { heard, seal, publish, hold } = await foreignTso(rig);
  rig.startFleet([visit(), visit(), visit()]);
  const refuse = ({ bidId, revision, ispStartMs }) =>
    publish(
      'acknowledgement',
      seal('acknowledgement', { bidId, revision, ispStartMs, accepted: false, reason: 'not today' }),
    );
  const bids = [];
  for (let ms = 0; ms < 2 * MINUTE; ms += 4_000) {
    await hold(0, 4_000);
    await rig.markLink();
    const fresh = heard.splice(0).filter(({ offer }) => offer);
    for (const bid of fresh) await refuse(bid);
    bids.push(...fresh);
  }
  const { bidId } = bids.find(({ offer, ispStartMs }) => offer.direction === 'up' && ispStartMs === rig.clock.nowMs());
  await hold(2_000, 4_000);
  expect((await rig.api('/api/bids')).body.bids).toContainEqual(
    expect.objectContaining({ bidId, state: 'refused', refusal: 'not today' }),
  );
  expect((await rig.api('/api/status')).body.tso).toMatchObject({ setpointW: 0, refused: { uncovered: 1 } });
});

test('the embedded broker drops a client that sends an endless packet, and serves on', async () => {
  const rig = await Rig.start();
  const socket = connect(Number(new URL(rig.gateway.brokerUrl).port), '127.0.0.1').on('error', () => {});
  socket.write(Buffer.concat([Buffer.from([0x10, 0xff, 0xff, 0xff, 0x7f]), Buffer.alloc(3_000_000)]));
  await once(socket.resume(), 'close').catch(() => {});
  expect(socket.destroyed).toBe(true);
  await (await foreignTso(rig)).hold(0, 4_000);
  expect((await rig.api('/api/status')).body.tso).toMatchObject({ connected: true, silent: false });
});
