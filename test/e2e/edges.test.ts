import { fork } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import mqtt from 'mqtt';
import { RPCClient } from 'ocpp-rpc';
import { describe, expect, onTestFinished, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { judgedIsps } from '../../src/audit/isp-summary.js';
import { Fleet } from '../../src/chargepoint/fleet.js';
import { initialise } from '../../src/deployment/init.js';
import { withLedger } from '../../src/deployment/party.js';
import { registerSimulatedChargers } from '../../src/deployment/registry.js';
import { runTsoSimulator } from '../../src/deployment/services.js';
import { recordsOf } from '../../src/ledger/ledger.js';
import { listen } from '../../src/runtime/listen.js';
import { systemSecrets } from '../../src/runtime/random.js';
import { clockRounds } from '../../src/runtime/rounds.js';
import { Teardown } from '../../src/runtime/service.js';
import { SimulatedClock } from '../../src/runtime/simulated-clock.js';
import { retry } from '../../src/runtime/wait.js';
import { scenarioOf } from '../../src/simulation/demo/scenario.js';
import { shortcomingsOf } from '../../src/simulation/demo/terms.js';
import { verifyLedgerFile } from '../helpers/audit.js';
import { collect, quiet, ROOT, tempDir } from '../helpers/basics.js';
import { afrr, startAfrr, startBsp } from '../helpers/cli.js';
import { lacksMosquitto, startMosquitto } from '../helpers/mosquitto.js';
import { blankSites } from '../helpers/rig.js';

const MINUTE = 60_000;

/** Hands each connection to the next of the `ports`, as a load balancer would. */
async function startBalancer(ports) {
  let dials = 0;
  const server = createServer({ noDelay: true }, (socket) => {
    const onward = connect({ port: ports[dials++ % ports.length], host: '127.0.0.1', noDelay: true });
    for (const [from, to] of [
      [socket, onward],
      [onward, socket],
    ])
      from
        .on('error', () => {})
        .on('close', () => to.destroy())
        .pipe(to);
  });
  onTestFinished(() => void server.close());
  return { port: await listen(server, { host: '127.0.0.1', port: 0 }, ''), dials: () => dials };
}

const portOf = (url) => Number(new URL(url).port);

describe.skipIf(lacksMosquitto)('with Mosquitto', () => {
  test('the demo passes on two edges, while one of them and then the controller are killed in mid-activation', async () => {
    const [dir, broker] = [tempDir(), await startMosquitto()];
    const scenario = scenarioOf({ cars: 'measured', seed: 1, zone: 'UTC', meritOffsetW: 0 });
    const { rulebook, activated, bidding } = scenario;
    const gateway = {
      remoteEdges: true,
      ocpp: { port: 0, meterIntervalS: 12, idleMeterIntervalS: 60 },
      http: { port: 0 },
      bidding,
    };
    const settings = { mqtt: { url: broker.urlOf('tso'), caFile: broker.caFile }, gateway };
    const { config } = await initialise({ dir, rulebook, secrets: systemSecrets, settings });
    const clock = new SimulatedClock(scenario.startMs);
    const host = { clock, rounds: clockRounds(clock), secrets: systemSecrets, logger: quiet };

    async function start(user, ...args) {
      const env = { ...process.env, AFRR_MQTT_URL: broker.urlOf(user) };
      const child = fork(join(ROOT, 'test/helpers/stepped-party.mjs'), [dir, clock.nowMs(), ...args], {
        env,
        execArgv: [],
      });
      onTestFinished(() => void child.kill('SIGKILL'));
      const answer = async () => Object.assign(party, (await once(child, 'message'))[0]);
      const party = {
        step: (tMs) => child.send(tMs) && answer(),
        kill: () => child.kill('SIGKILL') && once(child, 'exit'),
      };
      await answer();
      return party;
    }
    let [controller, ...edges] = await Promise.all([start('controller'), start('edge', 1), start('edge', 2)]);
    const [edgePorts, apiPorts] = [edges.map(({ url }) => portOf(url)), []];
    const [front, api] = [await startBalancer(edgePorts), await startBalancer(apiPorts)];
    const peaks = { peakUpW: 0, peakDownW: 0 };
    const onEvent = ({ setpointW = 0 }) =>
      Object.assign(peaks, {
        peakUpW: Math.max(peaks.peakUpW, setpointW),
        peakDownW: Math.max(peaks.peakDownW, -setpointW),
      });
    const teardown = new Teardown();
    onTestFinished(() => teardown.run());
    const tso = await runTsoSimulator({ dir, config, host, teardown }, { ...scenario, onEvent });
    await tso.link.ready;

    const stepEdges = (tMs) => Promise.all(edges.map((edge) => edge.step(tMs)));
    async function runUntil(untilMs) {
      while (clock.nowMs() < untilMs) {
        // In strides while nothing is asked; the leases allow no longer ones.
        const tMs = Math.min(untilMs, clock.nowMs() + (clock.nowMs() < activated.startMs ? 2_000 : 1_000));
        await stepEdges(tMs);
        await clock.runUntil(tMs);
        await Promise.all([tso.link.client.unsubscribeAsync('none'), stepEdges(tMs)]);
        await controller?.step(tMs);
        if (controller?.url) apiPorts[0] = portOf(controller.url);
        await Promise.all([tso.link.client.unsubscribeAsync('none'), stepEdges(tMs)]);
      }
    }
    await runUntil(scenario.startMs + 8_000);
    const sites = registerSimulatedChargers(dir, scenario, systemSecrets);
    const fleet = new Fleet({
      ...host,
      sites,
      seed: 1,
      ocppUrl: `ws://127.0.0.1:${front.port}/ocpp`,
      apiUrl: `http://127.0.0.1:${api.port}`,
    });
    teardown.add(() => fleet.stop());

    await runUntil(activated.startMs + 5 * MINUTE + 1_000);
    edgePorts.shift();
    await edges.shift().kill();
    await runUntil(activated.startMs + 21 * MINUTE + 13_000);
    expect(front.dials()).toBe(1.5 * sites.length);
    const killedMs = clock.nowMs();
    await controller.kill();
    controller = null;
    await runUntil(clock.nowMs() + 10_000);
    controller = await start('controller');
    await runUntil(activated.endMs + 8_000);
    await tso.outbox.flushed();

    const { driversShort, online } = fleet.report();
    const isps = await withLedger(dir, 'auditor', judgedIsps);
    console.log(isps.map(({ inBand, samples, verdict }) => `${verdict} ${inBand}/${samples}`).join(', '));
    // The crash loses its window's rows, and the TSO hears nothing until the restart. Neither can be made up afterwards.
    const windows = await withLedger(dir, 'auditor', (ledger) => collect(recordsOf(ledger, 'poolDeltaP')));
    const missingMs = windows.flatMap(({ samples }) =>
      samples.filter(({ state }) => state === 'missing').map(({ tMs }) => tMs - killedMs),
    );
    expect(missingMs).toEqual([-13_000, -9_000, -5_000, -1_000, 3_000, 7_000, 11_000]);
    const heard = isps.map((isp, i) => (i === 1 ? { ...isp, samples: isp.samples - missingMs.length } : isp));
    expect(shortcomingsOf({ isps: heard, driversShort, ...peaks })).toEqual([]);
    expect([online, front.dials(), controller.refused]).toEqual([sites.length, 1.5 * sites.length, 0]);
    expect((await verifyLedgerFile(join(dir, 'ledger.db'))).ok).toBe(true);
  });

  test('the access rules keep strangers out, and bids from all but the TSO', async () => {
    const broker = await startMosquitto();
    const dial = async (url) => {
      const client = await mqtt.connectAsync(url, { ca: readFileSync(broker.caFile), reconnectPeriod: 0 });
      onTestFinished(() => client.endAsync(true));
      return client;
    };
    await expect(dial(broker.urlOf('nobody'))).rejects.toThrow(/not authorized/i);
    const users = ['controller', 'tso', 'edge', 'witness'];
    const heard = [];
    const clients = await Promise.all(users.map((user) => dial(broker.urlOf(user))));
    for (const [i, client] of clients.entries())
      await client
        .on('message', (topic, from) => heard.push(`${from} ${topic.split('/').at(-1)} ${users[i]}`))
        .subscribeAsync('#');
    for (const [i, client] of clients.entries())
      for (const topic of ['afrr/v1/bsp1/bid', 'afrr/v1/bsp1/setpoint', 'afrr-edge/v1/bsp1/to/1'])
        await client.publishAsync(topic, users[i], { qos: 1 });
    await Promise.all(clients.map((client) => client.unsubscribeAsync('none')));
    expect(heard.sort()).toEqual([
      'controller 1 edge',
      'controller bid controller',
      'controller bid tso',
      'tso setpoint controller',
    ]);
  });
});

test('from the command line: an edge on another folder serves a charger over a restart, and a second controller is refused', async () => {
  const [dir, elsewhere, rival] = [tempDir(), tempDir(), tempDir()];
  const settings = { mqtt: { port: 0 }, gateway: { http: { port: 0 } } };
  const { operatorToken } = await initialise({ dir, rulebook: RULEBOOKS.lab, secrets: systemSecrets, settings });
  const [{ id, password }] = registerSimulatedChargers(dir, blankSites(1), systemSecrets);
  cpSync(dir, rival, { recursive: true });
  let bsp = await startBsp(dir, '--edges');
  for (const name of ['config.json', 'endpoints.json', 'keys/edge.key']) cpSync(join(dir, name), join(elsewhere, name));
  const edge = startAfrr('edge', '7', '--dir', elsewhere, '--ocpp-port', '0');
  const { ocppUrl } = JSON.parse((await edge.waitFor(/^.*the edge serves.*$/m))[0]);
  await edge.waitFor(/obeying a controller/);
  const dial = async (identity, secret) => {
    const client = new RPCClient({
      endpoint: ocppUrl,
      identity,
      password: secret,
      protocols: ['ocpp1.6'],
      reconnect: false,
    });
    client.handle(async () => ({ status: 'Accepted' }));
    await client.connect();
    return client;
  };
  await expect(dial(id, 'wrong')).rejects.toThrow();
  await expect(dial('STRANGER', 'x')).rejects.toThrow();
  const charger = await dial(id, password);
  const { transactionId } = await charger.call('StartTransaction', {
    connectorId: 1,
    idTag: 'x',
    meterStart: 0,
    timestamp: new Date().toISOString(),
  });
  expect(transactionId).toBe(7 * 2 ** 24 + 1);
  const ask = async (path, method) =>
    (
      await fetch(`${bsp.httpUrl}/api/${path}`, { method, headers: { authorization: `Bearer ${operatorToken}` } })
    ).json();
  await retry(async () => expect((await ask('unknown-chargers')).chargers).toMatchObject([{ id: 'STRANGER' }]), 10_000);

  process.env.AFRR_MQTT_URL = bsp.brokerUrl;
  const second = afrr('bsp', '--dir', rival, '--edges');
  delete process.env.AFRR_MQTT_URL;
  expect(await second).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/another controller commands the pool/),
  });

  await bsp.stop('SIGKILL');
  bsp = await startBsp(dir, '--edges', '--mqtt-port', String(portOf(bsp.brokerUrl)));
  await retry(
    async () => expect(await ask(`chargers/${id}`)).toMatchObject({ online: true, connectors: [{ session: {} }] }),
    20_000,
  );
  expect(await ask(`chargers/${id}/connectors/1/stop`, 'POST')).toEqual({ accepted: true });
  await afrr('charger', 'remove', id, '--dir', dir);
  await retry(async () => expect(charger.state).toBe(RPCClient.CLOSED), 15_000);
});
