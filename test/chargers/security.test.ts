import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import selfsigned from 'selfsigned';
import { expect, test } from 'vitest';
import { withRegistry } from '../../src/deployment/registry.js';
import { SEEDED, tempDir } from '../helpers/basics.js';
import { Rig } from '../helpers/rig.js';
import { obeying, power, WireCharger } from '../helpers/wire-charger.js';

function certificate(name, authority) {
  const extensions = [
    { name: 'basicConstraints', cA: !authority },
    { name: 'subjectAltName', altNames: [{ type: 7, ip: '127.0.0.1' }] },
  ];
  const ca = authority && { key: authority.private, cert: authority.cert };
  return selfsigned.generate([{ name: 'commonName', value: name }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions,
    ca,
  });
}

test('profile 2 needs TLS and the password; profile 3 a certificate from our authority, with its own name', async () => {
  const dir = tempDir();
  const [authority, foreign] = [await certificate('ours'), await certificate('foreign')];
  const server = await certificate('gateway', authority);
  for (const [file, pem] of Object.entries({
    'cert.pem': server.cert,
    'key.pem': server.private,
    'ca.pem': authority.cert,
  }))
    writeFileSync(join(dir, file), pem);
  const rig = await Rig.start({
    dir,
    gateway: { ocpp: { tls: { port: 0, certFile: 'cert.pem', keyFile: 'key.pem', clientCaFile: 'ca.pem' } } },
  });
  const overTls = (client) => ({
    url: rig.gateway.ocppTlsUrl,
    ca: authority.cert,
    cert: client?.cert,
    key: client?.private,
  });

  const second = rig.addCharger('CP2', { securityProfile: 2 });
  await expect(rig.dial(second)).rejects.toThrow(/401/);
  await expect(rig.dial({ id: 'CP2' }, overTls())).rejects.toThrow(/401/);
  expect((await (await rig.dial(second, overTls())).boot()).status).toBe('Accepted');

  const third = rig.addCharger('CP3', { securityProfile: 3 });
  for (const client of [undefined, await certificate('CP3', foreign), await certificate('CP2', authority)]) {
    await expect(rig.dial(third, overTls(client))).rejects.toThrow(/401/);
  }
  expect((await (await rig.dial({ id: 'CP3' }, overTls(await certificate('CP3', authority)))).boot()).status).toBe(
    'Accepted',
  );
});

test('an unknown charger is refused and listed until it is adopted; a removed one loses its socket', async () => {
  const rig = await Rig.start();
  const stranger = { id: 'NEW', password: 'the one it came with' };
  await expect(rig.dial(stranger)).rejects.toThrow(/401/);
  await rig.run(2_000);
  const unknown = async () => (await rig.api('/api/unknown-chargers')).body.chargers;
  expect(await unknown()).toMatchObject([
    { id: 'NEW', address: '127.0.0.1', protocols: ['ocpp1.6'], sentPassword: true },
  ]);
  rig.addCharger('NEW', { password: stranger.password });
  const charger = await rig.dial(stranger);
  expect(await unknown()).toEqual([]);
  withRegistry(rig.dir, (registry) => registry.remove('NEW'));
  await rig.run(2_000);
  await charger.closed;
});

test.for(['ocpp1.6', 'ocpp2.0.1'])(
  'on %s only listed tags charge, and ours only after a remote start',
  async (protocol) => {
    const rig = await Rig.start({ gateway: { ocpp: { allowedTags: ['GOOD'] } } });
    const charger = await rig.dial(rig.addCharger('CP1'), { protocols: [protocol] });
    const verdictOn = async (tag) =>
      Object.values(await charger.call('Authorize', { idTag: tag, idToken: { idToken: tag } }))[0].status;
    expect([await verdictOn('good'), await verdictOn('BAD'), await verdictOn('AFRR-REMOTE')]).toEqual([
      'Accepted',
      'Invalid',
      'Invalid',
    ]);
    expect((await rig.api('/api/chargers/CP1/connectors/1/start', { method: 'POST' })).body).toEqual({
      accepted: true,
    });
    expect(await verdictOn('AFRR-REMOTE')).toBe('Accepted');
  },
);

test('a trace shows both directions, without tags and keys', async () => {
  const charger = await WireCharger.charging(await Rig.start());
  const trace = async () => (await charger.rig.api('/api/chargers/CP1/trace')).body.frames;
  expect(await trace()).toEqual([]);
  charger.answers.GetConfiguration = () => ({
    configurationKey: [
      { key: 'AuthorizationKey', value: 'SECRET1' },
      { key: 'Other', value: 'shown' },
    ],
  });
  await charger.rig.run(3_000);
  await charger.call('Authorize', { idTag: 'SECRET2', idToken: { idToken: 'SECRET3' } });
  await charger.send('[2,"1","Authorize",{"idTag":"SECRET4');
  const frames = await trace();
  expect(new Set(frames.map(({ direction }) => direction))).toEqual(new Set(['in', 'out']));
  expect(JSON.stringify(frames)).toMatch(/AuthorizationKey.*shown.*Authorize/);
  expect(JSON.stringify(frames)).not.toMatch(/SECRET/);
});

test('a frame that is too large, or a flood, ends that socket and no other', async () => {
  const rig = await Rig.start();
  const [bystander, large, flooding] = await Promise.all(
    ['A', 'B', 'C'].map((id) => WireCharger.charging(rig, { id })),
  );
  large.socket.send('x'.repeat(300_000));
  expect(await large.closed).toBe(1_009);
  for (let i = 0; i < 4_000; i++) flooding.socket.send(`[2,"${i}","Heartbeat",{}]`);
  await flooding.closed;
  expect(flooding.replies.length).toBeLessThanOrEqual(3_000);
  expect((await flooding.view()).problems[0].problem).toMatch(/more than 3000 messages/);
  await bystander.meter([power(5_000)]);
  expect(await bystander.powerW()).toBe(5_000);
});

const FIELDS = [
  'connectorId',
  'evseId',
  'transactionId',
  'timestamp',
  'meterValue',
  'sampledValue',
  'value',
  'measurand',
  'status',
  'connectorStatus',
  'evse',
  'id',
  'transactionInfo',
  'eventType',
  'chargingState',
  'seqNo',
  'chargingNeeds',
  'departureTime',
  'dcChargingParameters',
  'energyAmount',
  'unitOfMeasure',
  'multiplier',
  'phase',
  '__proto__',
  'toString',
];
const WORDS = [
  1,
  2,
  0,
  -1,
  1e308,
  1e-9,
  'Charging',
  'Available',
  'Started',
  'Ended',
  'DC',
  'L1',
  'Power.Active.Import',
  'Current.Import',
  '2026-01-15T18:00:00Z',
  '9999-12-31T23:59:59Z',
  '2026-02-30T25:61:00Z',
  '\0',
  '\ud800',
];
const ACTIONS = [
  'BootNotification',
  'StatusNotification',
  'StartTransaction',
  'StopTransaction',
  'MeterValues',
  'TransactionEvent',
  'NotifyEVChargingNeeds',
  'Authorize',
  'constructor',
];

test.for(['ocpp1.6', 'ocpp2.0.1'])(
  'on %s random, mutated and truncated frames harm neither the gateway nor another charger',
  async (protocol) => {
    const rig = await Rig.start({ gateway: { ocpp: { callTimeoutMs: 500 } } });
    const standingWish = { departure: '07:00', zone: 'UTC', energyWh: 30_000 };
    const bystander = await WireCharger.charging(rig, { id: 'GOOD', details: { standingWish } });
    let fuzzed = await WireCharger.charging(rig, { protocol, details: { standingWish } });
    const { payload } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 4 },
        fc.constantFrom(...WORDS),
        fc.jsonValue({ maxDepth: 1 }),
        tie('payload'),
        fc.array(tie('value'), { maxLength: 2 }),
      ),
      payload: fc.dictionary(fc.constantFrom(...FIELDS), tie('value'), { maxKeys: 8 }),
    }));
    const word = fc.constantFrom(...WORDS, '2026-01-15T18:00:10Z');
    const nearlyRight = fc
      .tuple(
        word,
        word,
        word,
        fc.constantFrom('Power.Active.Import', 'Current.Import', 'Voltage', 'SoC', undefined),
        payload,
      )
      .map(([value, timestamp, multiplier, measurand, rest]) => {
        const meterValue = [{ timestamp, sampledValue: [{ value, measurand, unitOfMeasure: { multiplier } }] }];
        return {
          connectorId: 1,
          evseId: 1,
          evse: { id: 1 },
          transactionInfo: { transactionId: 'x' },
          timestamp,
          meterValue,
          chargingNeeds: { departureTime: timestamp },
          ...rest,
        };
      });
    const call = fc
      .tuple(fc.constant(2), fc.uuid(), fc.constantFrom(...ACTIONS), fc.oneof(payload, nearlyRight, nearlyRight))
      .map((frame) => JSON.stringify(frame));
    const frame = fc.oneof(
      { arbitrary: call, weight: 6 },
      fc.tuple(call, fc.nat(200)).map(([text, length]) => text.slice(0, length)),
      fc.tuple(fc.nat(7), fc.jsonValue(), fc.jsonValue(), fc.jsonValue()).map((parts) => JSON.stringify(parts)),
      fc.uint8Array(),
    );
    const frames = fc.sample(frame, { ...SEEDED, numRuns: 4_000 });
    const internalErrors = [];
    await rig.startTso();
    while (frames.length > 0) {
      if (fuzzed.socket.readyState !== 1) fuzzed = await fuzzed.redial();
      for (const text of frames.splice(0, 100)) fuzzed.socket.send(text);
      await bystander.meterFor(5_000, obeying);
      internalErrors.push(...fuzzed.replies.splice(0).filter((reply) => reply[2] === 'InternalError'));
    }
    expect(internalErrors).toEqual([]);
    expect(await bystander.view()).toMatchObject({ online: true, fitness: 'fit', problems: [] });
    expect((await rig.api('/healthz')).status).toBe(200);
    expect(rig.gateway.outbox.status()).toMatchObject({ refused: 0, fault: null });
    expect(rig.tso.link.status().refused.malformed).toBe(0);
  },
);
