import { setTimeout } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { waitUntil } from '../../src/runtime/wait.js';
import { BackOffice } from '../helpers/back-office.js';
import { RelayedWallbox } from '../helpers/relayed-wallbox.js';
import { MINUTE, Rig } from '../helpers/rig.js';
import { ENERGY, FULL_W, NEWER, OLDER, POWER } from '../helpers/wallbox.js';
import { power } from '../helpers/wire-charger.js';

async function bare(protocol = OLDER, gateway = {}) {
  const rig = await Rig.start({ gateway });
  const office = await BackOffice.start(rig.clock);
  const wire = await rig.dial(rig.addCharger('CP1', { upstream: office.url }), { protocols: [protocol] });
  wire.check = () => {};
  const texts = [];
  wire.socket.on('message', (data) => texts.push(String(data)));
  return { rig, office, wire, texts };
}

describe.each([OLDER, NEWER, 'ocpp2.1'])('frames on %s', (protocol) => {
  it('pass byte for byte in all four directions, also those that we do not know', async () => {
    const { rig, office, wire, texts } = await bare(protocol);
    const trace = async () => (await rig.api('/api/chargers/CP1/trace')).body.frames;
    await trace();
    const call = '[ 2 , "c\\u0031", "VendorThing", {"b": 1.50, "a": 12345678901234567890, "é": "\\/"} ]';
    const answer = '[3,  "c1", {"x":1.0e3}]';
    office.answers.VendorThing = () => office.socket.send(answer);
    await wire.send(call);
    const [order, refusal] = ['[2,"u1","Other" , {"n": 0.10}]', '[4, "u1","NotImplemented","", { }]'];
    wire.answers.Other = () => wire.socket.send(refusal);
    office.socket.send(order);
    await waitUntil(() => office.frames.length === 2, 5_000, 'the refusal');
    expect([office.frames, texts]).toEqual([
      [call, refusal],
      [answer, order],
    ]);
    expect((await trace()).map(({ direction }) => direction)).toEqual([
      ...['in', 'upstream-out', 'upstream-in', 'out'],
      ...['upstream-in', 'out', 'in', 'upstream-out'],
    ]);

    const others = ['[6,"s1","NotifyPeriodicEventStream",{}]', '[5,"c9","FormatViolation","",{}]', 'no JSON'];
    for (const text of others) wire.socket.send(text);
    await waitUntil(() => office.frames.length === 5, 5_000, 'the other frames');
    expect([office.frames.slice(2), texts.length]).toEqual([others, 2]);
  });

  it("hold our set-up back until the boot is accepted, but not the back office's", async () => {
    const { rig, office, wire } = await bare(protocol);
    office.answers.BootNotification = () => ({ status: 'Pending', currentTime: wire.stamp(), interval: 30 });
    expect((await wire.boot()).status).toBe('Pending');
    expect(await office.call('GetLocalListVersion', {})).toEqual({ status: 'Accepted' });
    await rig.run(5 * MINUTE);
    expect(rig.gateway.balancer.deps.pool.charger('CP1').upstream.state).toBe('unbooted');
    await rig.killGateway();
    await rig.startGateway();
    const next = await wire.redial();
    await rig.run(MINUTE);
    expect([...wire.requests, ...next.requests].map(({ action }) => action)).toEqual(['GetLocalListVersion']);
    office.answers = {};
    await next.boot();
    await rig.run(5_000);
    expect(next.requests.length).toBeGreaterThan(1);
    expect(office.frames.filter((text) => text.startsWith('[3'))).toHaveLength(1);
  });
});

it("the trace shows the back office's verdict on a tag, and not whose tag it is", async () => {
  const { rig, office, wire } = await bare();
  await rig.api('/api/chargers/CP1/trace');
  office.answers.Authorize = () => ({ idTagInfo: { status: 'Blocked', parentIdTag: 'FAMILY' } });
  await wire.call('Authorize', { idTag: 'CARD' });
  const { frames } = (await rig.api('/api/chargers/CP1/trace')).body;
  expect(frames.map(({ frame }) => frame.match(/Blocked|FAMILY|CARD/g))).toEqual([
    null,
    null,
    ['Blocked'],
    ['Blocked'],
  ]);
});

it('a broken answer to a call of ours stays with us', async () => {
  const { rig, office, wire } = await bare(OLDER, { ocpp: { callTimeoutMs: 200 } });
  wire.answers.GetConfiguration = (_, id) => wire.socket.send(`[3,"${id}",{"configurationKey":[{},]}]`);
  await wire.boot();
  await rig.run(5_000);
  expect([wire.asked('GetConfiguration').length, office.frames.length]).toEqual([1, 1]);
});

describe('transactions on 1.6', () => {
  const start = (wire, connectorId) =>
    wire.call('StartTransaction', { connectorId, idTag: 'T', meterStart: 0, timestamp: wire.stamp() });
  const sessions = async (wire) => (await wire.view()).connectors.map(({ session }) => session !== null);

  it("go by the back office's ids, also where those are our own numbers crosswise", async () => {
    const { office, wire } = await bare();
    office.answers.StartTransaction = ({ connectorId }) => ({
      idTagInfo: { status: 'Accepted' },
      transactionId: 3 - connectorId,
    });
    await start(wire, 1);
    await start(wire, 2);
    await wire.call('StopTransaction', { transactionId: 1, meterStop: 10, timestamp: wire.stamp(), reason: 'Remote' });
    expect(await sessions(wire)).toEqual([true, false]);
  });

  it('take the second id when a start is sent again, and none from an error', async () => {
    const { office, wire } = await bare();
    office.answers.StartTransaction = (_, id) => office.socket.send(JSON.stringify([4, id, 'InternalError', '', {}]));
    await start(wire, 1);
    expect(await sessions(wire)).not.toContain(true);
    office.answers = {};
    await start(wire, 1);
    wire.tx = (await start(wire, 1)).transactionId;
    await wire.meter([power('7000')]);
    expect([wire.tx, await wire.powerW()]).toEqual([502, 7000]);
  });

  it('pass a stop with a whole night of samples', async () => {
    const { office, wire } = await bare();
    const transactionData = Array(9_000).fill({
      timestamp: wire.stamp(),
      sampledValue: [{ measurand: ENERGY, value: '1' }],
    });
    await wire.call('StopTransaction', { transactionId: 7, meterStop: 1, timestamp: wire.stamp(), transactionData });
    expect(office.got('StopTransaction')[0].transactionData).toHaveLength(9_000);
  });
});

it.each([
  [ENERGY, 1],
  ['', 0],
])('a stop that would hold "%s" for every 5 s is told of %i times', async (StopTxnSampledData, count) => {
  const box = await RelayedWallbox.idle({ settings: { StopTxnSampledData } });
  expect((await box.problems()).split('StopTxnSampledData').length - 1).toBe(count);
});

describe("the back office's calls", () => {
  it('go one at a time and unmerged, behind our limit', async () => {
    const box = await RelayedWallbox.slowed();
    const unanswered = [];
    box.wire.answers = new Proxy(box.wire.answers, {
      get: (answers, action) => (action === 'DataTransfer' ? (_, id) => void unanswered.push(id) : answers[action]),
    });
    const from = box.wire.requests.length;
    const calls = [1, 2, 3].map(() => box.office.call('DataTransfer', { vendorId: 'same' }));
    await setTimeout(50);
    const { edge } = box.rig.gateway.balancer.deps;
    edge.setLimit(
      { chargerId: box.id, connectorId: 1 },
      { level: 9, wattsPerLevel: 690, isDc: false, untilMs: box.nowMs() + MINUTE },
    );
    for (let i = 0; i < 3; i++) {
      await setTimeout(50);
      await waitUntil(() => unanswered.length > i, 5_000, 'a call');
      expect(unanswered).toHaveLength(i + 1);
      box.wire.socket.send(JSON.stringify([3, unanswered[i], { status: 'Accepted', data: `${i}` }]));
    }
    expect((await Promise.all(calls)).map(({ data }) => data)).toEqual(['0', '1', '2']);
    const actions = box.wire.requests.slice(from).map(({ action }) => action);
    expect(actions.filter((action) => action !== 'GetCompositeSchedule')).toEqual([
      'DataTransfer',
      'SetChargingProfile',
      'DataTransfer',
      'DataTransfer',
    ]);
  });

  it('are refused beyond 50, and an answer that comes late still arrives', async () => {
    const { office, wire } = await bare(OLDER, { ocpp: { callTimeoutMs: 300 } });
    const ids = [];
    wire.answers.GetDiagnostics = (_, id) => void ids.push(id);
    const first = office.call('GetDiagnostics', {});
    const rest = await Promise.all(Array.from({ length: 60 }, () => office.call('ClearCache', {})));
    expect(rest.map(({ status, errorCode }) => status ?? errorCode)).toEqual([
      ...Array(50).fill('Accepted'),
      ...Array(10).fill('InternalError'),
    ]);
    wire.socket.send(JSON.stringify([3, ids[0], { fileName: 'late' }]));
    expect(await first).toEqual({ fileName: 'late' });
  });
});

describe.each([OLDER, NEWER])('meter settings on %s', (protocol) => {
  it('serve both, while the back office is shown its own', async () => {
    const box = await RelayedWallbox.charging({ protocol });
    const actual = () => [box.settings.MeterValueSampleInterval, box.settings.MeterValuesSampledData.split(',').sort()];
    const ours = ['Current.Import', ENERGY, POWER, 'Voltage'];
    expect([actual(), await box.shown('interval'), await box.shown('measurands')]).toEqual([
      ['5', ours],
      '900',
      ENERGY,
    ]);

    const from = box.requests.length;
    expect([await box.configure('interval', '600'), await box.configure('measurands', 'SoC')]).toEqual([
      'Accepted',
      'Accepted',
    ]);
    expect(JSON.stringify(box.requests.slice(from))).not.toContain('600');
    await box.crashGateway();
    await box.run(20_000);
    expect([actual(), await box.shown('interval'), await box.shown('measurands')]).toEqual([
      ['5', [...ours, 'SoC'].sort()],
      '600',
      'SoC',
    ]);

    await box.configure('interval', '2');
    await box.run(20_000);
    expect([actual()[0], await box.shown('interval')]).toEqual(['2', '2']);
    await box.configure('interval', '60');
    await box.run(5_000);
    expect([actual()[0], await box.shown('interval')]).toEqual(['5', '60']);
  });

  it("give the charger's own verdict where it will not take both lists", async () => {
    const onWrite = (_key, value) => (value.split(',').length > 4 || value.includes('RPM') ? 'Rejected' : 'Accepted');
    const box = await RelayedWallbox.charging({ protocol, onWrite });
    expect([await box.configure('measurands', 'RPM'), await box.shown('measurands')]).toEqual(['Rejected', ENERGY]);
    expect(await box.configure('measurands', 'SoC,Temperature')).toBe('Accepted');
    await box.run(10_000);
    expect([box.settings.MeterValuesSampledData, await box.shown('measurands')]).toEqual([
      `SoC,Temperature,${ENERGY},${POWER}`,
      'SoC,Temperature',
    ]);
  });
});

describe('the measurands of a back office', () => {
  it('survive when it writes them in the middle of our set-up', async () => {
    const { rig, office, wire } = await bare();
    const settings = { MeterValuesSampledData: ENERGY, MeterValueSampleInterval: '60' };
    const all = () => ({ configurationKey: Object.entries(settings).map(([key, value]) => ({ key, value })) });
    const write = (key, value) => office.call('ChangeConfiguration', { key, value });
    wire.answers.ChangeConfiguration = ({ key, value }) =>
      Object.assign(settings, { [key]: value }) && { status: 'Accepted' };
    wire.answers.GetConfiguration = (_, id) => {
      wire.answers.GetConfiguration = all;
      write('MeterValuesSampledData', 'SoC');
      write('MeterValueSampleInterval', '600');
      setTimeout(50).then(() => wire.socket.send(JSON.stringify([3, id, all()])));
    };
    await wire.boot();
    await rig.run(10_000);
    expect((await office.call('GetConfiguration', {})).configurationKey.map(({ value }) => value)).toEqual([
      'SoC',
      '600',
    ]);
    expect(Object.values(settings)).toEqual([expect.stringMatching(/^SoC,.*Power/), '5']);
  });

  it.each([OLDER, NEWER])('come back on %s where the charger sends only the last of its list', async (protocol) => {
    const box = await RelayedWallbox.charging({ protocol, alters: (samples) => samples.slice(-1) });
    await box.run(2 * MINUTE);
    await box.crashGateway();
    await box.run(MINUTE);
    expect(box.settings.MeterValuesSampledData).toBe(ENERGY);
  });
});

describe('meter values', () => {
  it('are thinned as a whole where a sample comes in two messages, and not at all where one comes alone', async () => {
    const box = await RelayedWallbox.idle();
    await box.configure('interval', '60');
    const send = (connectorId, sample, more) =>
      box.send('MeterValues', {
        connectorId,
        meterValue: [{ timestamp: box.stamp(), sampledValue: [sample] }],
        ...more,
      });
    for (let s = 0; s < 90; s += 5) {
      for (const measurand of [POWER, ENERGY]) await send(1, { measurand, value: `${s}` }, { transactionId: 7 });
      if (s % 40 === 0) await send(0, { value: `${s}` });
      await box.run(5_000);
    }
    const got = box.office
      .got('MeterValues')
      .map(({ connectorId, meterValue }) => `${connectorId}@${meterValue[0].sampledValue[0].value}`);
    expect(got).toEqual(['1@0', '1@0', '0@0', '0@40', '1@60', '1@60', '0@80']);
  });

  it('that the back office triggers come for every connector, and its silence on one call ends no heartbeats', async () => {
    const box = await RelayedWallbox.charging({ connectors: 2 });
    await box.plugIn(2);
    await box.run(20_000);
    const from = box.office.got('MeterValues').length;
    await box.office.call('TriggerMessage', { requestedMessage: 'MeterValues' });
    box.office.answers.DataTransfer = () => null;
    box.wire.socket.send('[2,"d1","DataTransfer",{"vendorId":"x"}]');
    await box.run(6 * MINUTE);
    expect(
      box.office
        .got('MeterValues')
        .slice(from)
        .map(({ connectorId }) => connectorId),
    ).toEqual([1, 2]);
    expect(box.office.got('Heartbeat')).toHaveLength(1);
  });

  it('are thinned on 1.6 for each connector, and the back office still hears a heartbeat', async () => {
    const box = await RelayedWallbox.charging({ connectors: 2 });
    await box.plugIn(2);
    await box.run(31 * MINUTE);
    const stamps = (id) =>
      box.office
        .got('MeterValues')
        .filter(({ connectorId }) => connectorId === id)
        .map(({ meterValue }) => Date.parse(meterValue[0].timestamp));
    for (const id of [1, 2]) expect(stamps(id).map((tMs) => tMs - stamps(id)[0])).toEqual([0, 900_000, 1_800_000]);
    expect((await box.connector(2)).powerW).toBe(FULL_W);
    expect(box.office.got('Heartbeat')).toHaveLength(6);
    expect(box.office.got('BootNotification')).toHaveLength(1);
  });

  it('are never kept back when signed, clock-aligned or asked for', async () => {
    const box = await RelayedWallbox.charging();
    await box.configure('interval', '0');
    const from = box.office.got('MeterValues').length;
    const kept = [
      [power('1'), { format: 'SignedData', value: 'AB12' }],
      [{ value: 'OCMF|{"PG":"T7"}|{"SD":"00"}' }],
      [power('1', { context: 'Sample.Clock' })],
      [power('1', { context: 'Transaction.Begin' })],
    ];
    const send = (sampledValue) =>
      box.say('MeterValues', {
        connectorId: 1,
        transactionId: box.bay().tx.id,
        meterValue: [{ timestamp: box.stamp(), sampledValue }],
      });
    for (const sampledValue of [...kept, [power('1')]]) await send(sampledValue);
    await box.run(20 * MINUTE);
    expect(
      box.office
        .got('MeterValues')
        .slice(from)
        .map(({ meterValue }) => meterValue[0].sampledValue),
    ).toEqual(kept);
    await box.office.call('TriggerMessage', { requestedMessage: 'MeterValues', connectorId: 1 });
    await box.run(MINUTE);
    expect(box.office.got('MeterValues')).toHaveLength(from + kept.length + 1);
  });

  it('all pass on 2.0.1, and the reports that we asked for do not', async () => {
    const box = await RelayedWallbox.slowed({ protocol: NEWER });
    await box.run(5 * MINUTE);
    const numbers = box.office.got('TransactionEvent').map(({ seqNo }) => seqNo);
    expect(numbers).toEqual(Array.from({ length: box.bay().tx.seqNo }, (_, i) => i));
    expect(box.asked('GetChargingProfiles').length).toBeGreaterThan(3);
    expect(box.office.got('ReportChargingProfiles')).toEqual([]);
  });

  it("leave a silent charger's heartbeats to its own interval", async () => {
    const box = await RelayedWallbox.idle({ settings: { HeartbeatInterval: '300' } });
    await box.office.call('ChangeConfiguration', { key: 'HeartbeatInterval', value: '3600' });
    await box.run(20 * MINUTE);
    expect(
      box.asked('TriggerMessage').filter(({ requestedMessage }) => requestedMessage === 'Heartbeat').length,
    ).toBeGreaterThan(5);
    expect(box.office.got('Heartbeat')).toEqual([]);
  });
});

describe('while the back office is away', () => {
  it('we steer on for the grace, and then release, restore and close', async () => {
    const box = await RelayedWallbox.slowed();
    const slowedW = box.drawW();
    await box.office.cut(503);
    await box.run(25_000);
    expect([box.isOnline(), box.drawW(), box.queue, box.upstream().state]).toEqual([true, slowedW, [], 'away']);
    expect(await box.say('Heartbeat', {})).toEqual({ currentTime: box.stamp() });
    await box.run(10_000);
    expect([box.isOnline(), box.drawW(), box.ours(), box.settings.MeterValueSampleInterval]).toEqual([
      false,
      FULL_W,
      [],
      '900',
    ]);
    box.office.refusal = null;
    await box.slowsDown(3 * MINUTE);
    expect([box.upstream().state, await box.problems()]).toEqual(['connected', expect.not.stringMatching(/follow/)]);
  });

  it('a short break goes unnoticed by the charger', async () => {
    const box = await RelayedWallbox.slowed();
    await box.office.cut();
    await box.unplug();
    expect([box.dials, box.office.dials.length, box.office.got('StopTransaction').length]).toEqual([1, 2, 1]);
  });

  it.each([
    [OLDER, 'Authorize', { idTag: 'T' }],
    [OLDER, 'StartTransaction', { connectorId: 2, idTag: 'T', meterStart: 0, timestamp: '2026-01-15T18:00:00Z' }],
    [OLDER, 'MeterValues', { connectorId: 1, meterValue: [{ sampledValue: [{ format: 'SignedData', value: '12' }] }] }],
    [OLDER, 'DataTransfer', { vendorId: 'meter' }],
    [NEWER, 'TransactionEvent', { eventType: 'Updated', triggerReason: 'MeterValuePeriodic', seqNo: 99 }],
  ])('nothing is invented on %s for %s', async (protocol, action, params) => {
    const box = await RelayedWallbox.slowed({ protocol });
    await box.office.cut(503);
    expect(await box.send(action, params)).toBeUndefined();
    expect([box.isOnline(), box.ours()]).toEqual([false, []]);
  });

  it('one that answers pings and no calls is away too', async () => {
    const box = await RelayedWallbox.slowed();
    Object.assign(box.office, { refusal: 503, usualAnswer: () => null });
    for (const id of ['a', 'b', 'c']) {
      expect(box.isOnline()).toBe(true);
      box.wire.socket.send(JSON.stringify([2, id, 'Authorize', { idTag: 'T' }]));
      await setTimeout(20);
      await box.run(25_000);
    }
    expect([box.isOnline(), box.ours(), box.upstream().state]).toEqual([false, [], 'away']);
  });

  it('a path that has gone dead is noticed', async () => {
    const box = await RelayedWallbox.charging({
      gateway: { ocpp: { callTimeoutMs: 300 } },
      backOffice: { autoPong: false },
    });
    box.office.refusal = 503;
    await box.within(MINUTE, 'a verdict', () => box.upstream().state === 'away');
  });
});
