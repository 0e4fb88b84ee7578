import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import tls from 'node:tls';
import { describe, expect, onTestFinished, test } from 'vitest';
import { wallTimeOf } from '../../src/iec104/time.js';
import { BspSignals } from '../../src/market/iec104/bsp-signals.js';
import { iec104SettingsSchema } from '../../src/market/iec104/settings.js';
import { TsoSignals } from '../../src/market/iec104/tso-signals.js';
import { joinHalves } from '../../src/market/split-link.js';
import { SimulatedClock } from '../../src/runtime/simulated-clock.js';
import { waitUntil } from '../../src/runtime/wait.js';
import { Authority } from '../helpers/authority.js';
import { quiet, tempDir } from '../helpers/basics.js';
import { interrogation, RawTso, setpoint } from '../helpers/iec104.js';

const START_MS = Date.UTC(2026, 0, 15, 18);
const settingsOf = (settings) => iec104SettingsSchema.parse({ port: 0, ...settings });
const until = (isDone) => waitUntil(isDone, 20_000, `${isDone}`, 2);

async function bspEnd(settings = {}, clock = new SimulatedClock(START_MS), more = {}) {
  const signals = new BspSignals({
    settings: settingsOf(settings),
    sampleMsAt: () => 4_000,
    holdMs: 20_000,
    poolState: () => ({ roomUpW: 3e6, roomDownW: 5e5, isReady: true }),
    clock,
    logger: quiet,
    ...more,
  });
  const followed = [];
  signals.listen({ setpoint: (message) => followed.push(message) });
  await signals.open();
  onTestFinished(() => signals.close());
  const run = (ms, ...peers) =>
    clock.runUntil(clock.nowMs() + ms, () => Promise.all(peers.map((peer) => peer.settle())));
  const dial = (options) => RawTso.dial(signals.status().url, options);
  return { signals, clock, followed, run, dial, status: () => signals.status() };
}

async function tsoEnd(settings, clock) {
  const signals = new TsoSignals({ settings: settingsOf(settings), sampleMsAt: () => 4_000, clock, logger: quiet });
  await signals.endpoint.open('port');
  onTestFinished(() => signals.endpoint.close());
  return signals;
}

const addressOf = (url) => ({ host: '127.0.0.1', port: Number(new URL(url).port) });
const outcome = (answers) => answers.map(({ type, cause, isNegative }) => `${type}:${isNegative ? '-' : ''}${cause}`);

describe('the controlled station', () => {
  test('answers an interrogation of every station as itself, without times, and the unknown as invalid', async () => {
    const { signals, dial, run } = await bspEnd();
    const tso = await dial();
    const answers = await tso.ask(interrogation(65_535));
    expect(outcome(answers)).toEqual(['100:7', '13:20', '1:20', '100:10']);
    expect(answers.map(({ station }) => station)).toEqual([1, 1, 1, 1]);
    const values = () => [2001, 2002, 2003, 2004, 2005, 2006, 2007, 3001].map((address) => tso.value(address));
    expect(values()).toEqual([0, null, null, null, null, null, null, false]);

    signals.send('measurement', { tMs: START_MS, poolW: -2.5e6, deltaW: 1e6, reference: { tMs: 0, powerW: -4e6 } });
    await tso.settle();
    expect(values()).toEqual([0, 1, -2.5, -3.5, -4, 3, 0.5, true]);
    await run(16_000, tso);
    await tso.ask(interrogation());
    expect(values()).toEqual([0, null, null, null, null, null, null, false]);
  });

  test('holds a setpoint for every sample, and echoes it', async () => {
    const { dial, run, followed } = await bspEnd();
    const tso = await dial();
    await run(4_500, tso);
    expect(outcome(await tso.ask(setpoint(1.5)))).toEqual(['50:7', '13:3', '36:3']);
    await run(5_500, tso);
    await tso.ask(setpoint(-99));
    await run(8_000, tso);
    expect(followed.map(({ tMs, setpointW }) => [tMs - START_MS, setpointW])).toEqual([
      [4_000, 1.5e6],
      [8_000, 1.5e6],
      [12_000, -99e6],
      [16_000, -99e6],
    ]);
    expect(tso.value(2001)).toBe(-99);
  });

  test('keeps the setpoint of a TSO that is heard, also when samples are further apart than the hold', async () => {
    const { dial, run, followed } = await bspEnd({}, undefined, { holdMs: 3_000 });
    const tso = await dial();
    await tso.ask(setpoint(1));
    await run(14_000, tso);
    expect(followed.map(({ setpointW }) => setpointW)).toEqual([1e6, 1e6, 1e6]);
  });

  test.each([
    [
      'an unknown type',
      { type: 45, cause: 6, station: 1, objects: [], unread: { count: 1, bytes: Buffer.of(1, 0, 0, 1) } },
      '45:-44',
    ],
    ['an unknown cause', setpoint(1, {}, { cause: 3 }), '50:-45'],
    ['an unknown station', setpoint(1, {}, { station: 7 }), '50:-46'],
    ['a setpoint for every station', setpoint(1, {}, { station: 65_535 }), '50:-46'],
    ['an unknown address', setpoint(1, { address: 9_999 }), '50:-47'],
    ['NaN', setpoint(Number.NaN), '50:-7'],
    ['infinity', setpoint(Number.NEGATIVE_INFINITY), '50:-7'],
    ['more than any grid has', setpoint(1e30), '50:-7'],
    ['a test', setpoint(1, {}, { isTest: true }), '50:-7'],
    ['an old command', setpoint(1, { time: wallTimeOf(START_MS - 11_000, 'UTC') }, { type: 63 }), '63:-7'],
  ])('refuses %s, and keeps the connection', async (_, asdu, expected) => {
    const { dial, status } = await bspEnd();
    const tso = await dial();
    expect(outcome(await tso.ask(asdu))).toEqual([expected]);
    expect(status()).toMatchObject({ askedW: 0, connections: 1, refused: { command: 1 } });
  });

  test('executes only the value that was just selected, where the map says so', async () => {
    const { dial, run, status } = await bspEnd({
      points: { setpoint: { needsSelect: true } },
      doubleTransmission: false,
    });
    const tso = await dial();
    const select = (value) => tso.ask(setpoint(value, { qualifier: 0x80 }));
    for (const before of [
      () => {},
      () => select(2),
      () => select(1).then(() => run(10_001, tso)),
      () => select(1).then(() => tso.ask(setpoint(1, {}, { cause: 8 }))),
    ]) {
      await before();
      expect(outcome(await tso.ask(setpoint(1)))).toEqual(['50:-7']);
    }
    expect([outcome(await select(1)), status().askedW]).toEqual([['50:7'], 0]);
    expect([outcome(await tso.ask(setpoint(1))), status().askedW]).toEqual([['50:7', '50:10', '36:3'], 1e6]);
  });

  test("follows another map, and judges a command's time by the clock that the TSO sent", async () => {
    const zone = 'Europe/Helsinki';
    const points = { setpoint: { address: 70_000, type: 63, scaleW: 1_000, sign: -1 }, echo: { address: 5, type: 13 } };
    const { dial, status } = await bspEnd({ station: 300, zone, points });
    const tso = await dial();
    const time = wallTimeOf(START_MS + 60_000, zone);
    const timed = setpoint(250, { address: 70_000, time }, { type: 63, station: 300 });
    expect(outcome(await tso.ask(timed))).toEqual(['63:-7']);
    expect(outcome(await tso.ask({ type: 103, cause: 6, station: 300, objects: [{ address: 0, time }] }))).toEqual([
      '103:7',
    ]);
    expect(outcome(await tso.ask({ ...timed, type: 50 }))).toEqual(['50:-7']);
    expect(outcome(await tso.ask(timed))).toEqual(['63:7', '13:3']);
    expect(status()).toMatchObject({ askedW: -250_000, clockOffsetMs: 60_000 });
    expect(tso.value(5)).toBe(-0.25);
  });

  test('with a watchdog, hears a healthy link only while that is written', async () => {
    const { dial, run, followed } = await bspEnd({ points: { watchdog: { address: 1_100, timeoutS: 10 } } });
    const tso = await dial();
    await tso.ask(setpoint(1));
    await run(8_000, tso);
    await tso.ask(setpoint(7, { address: 1_100 }));
    await run(60_000, tso);
    expect(followed.at(-1)).toEqual({ tMs: START_MS + 16_000, setpointW: 1e6 });
    await tso.ask(setpoint(8, { address: 1_100 }));
    await run(4_000, tso);
    expect(followed.at(-1).setpointW).toBe(0);
  });

  test('keeps the setpoint when a second connection takes over, and takes none from one that stands by', async () => {
    const { dial, run, followed, status } = await bspEnd();
    const [first, second] = [await dial(), await dial({ start: false })];
    await first.ask(setpoint(1));
    await run(60_000, first, second);
    expect(second.frames.filter(({ format }) => format === 'I')).toEqual([]);
    await second.control('STARTDTact');
    await second.ask(interrogation());
    await first.ask(setpoint(2));
    await run(8_000, second);
    expect([first.isClosed, second.value(2001), status().connections]).toEqual([true, 1, 1]);
    expect(followed.map(({ setpointW }) => setpointW)).toEqual(Array(16).fill(1e6));

    await second.control('STOPDTact');
    await run(8_000, second);
    expect([followed.length, status().unheardBecause]).toEqual([16, 'the TSO has not started data transfer']);
  });
});

describe('windows and timers', () => {
  const measure = (signals) => signals.send('measurement', { tMs: START_MS, poolW: 0, deltaW: 0 });

  test('a peer that never acknowledges gets k frames, is never heard, and is dropped after t1', async () => {
    const { signals, dial, run, followed, status } = await bspEnd();
    const tso = Object.assign(await dial(), { acknowledges: false });
    for (let i = 0; i < 50; i++) measure(signals);
    await run(14_999, tso);
    expect([tso.nr, tso.isClosed]).toEqual([12, false]);
    await run(1, tso);
    expect([tso.isClosed, followed]).toEqual([true, []]);
    expect(status().lastFault).toMatch(/no answer within 15 s/);
  });

  test('with its window full it acknowledges after w frames or t2, and sends the rest when there is room', async () => {
    const { dial, run } = await bspEnd();
    const tso = Object.assign(await dial(), { acknowledges: false });
    const acknowledged = () => tso.frames.filter(({ format }) => format === 'S').map(({ nr }) => nr);
    for (let i = 0; i < 12; i++) await tso.ask(interrogation());
    await run(9_999, tso);
    expect(acknowledged()).toEqual([11]);
    await run(1, tso);
    expect(acknowledged()).toEqual([11, 12]);
    tso.write({ format: 'S', nr: 5 });
    await tso.settle();
    expect(tso.nr).toBe(17);
  });

  test('an idle connection is tested after t3, and closed when that gets no answer', async () => {
    const { dial, run, status } = await bspEnd();
    const tso = await dial();
    tso.write = () => {};
    await run(34_999);
    await until(() => tso.frames.at(-1).name === 'TESTFRact');
    expect(status().connections).toBe(1);
    await run(1);
    expect(status().connections).toBe(0);
  });

  test('both counters wrap', async () => {
    const { dial, status } = await bspEnd({ points: { echo: null } });
    const tso = await dial();
    for (let sent = 0; sent < 33_000; sent += 10) {
      tso.frames.length = 0;
      tso.socket.write(Buffer.concat(Array.from({ length: 10 }, () => tso.bytesOf(setpoint(0)))));
      await waitUntil(() => tso.nr === tso.ns, 20_000, 'confirmations');
    }
    expect(outcome(await tso.ask(setpoint(1)))).toEqual(['50:7']);
    expect([tso.nr, status().askedW, status().refused.protocol]).toEqual([33_001 - 32_768, 1e6, 0]);
  });
});

describe('who may connect', () => {
  async function certificates() {
    const dir = tempDir();
    const [authority, other] = [await Authority.create(), await Authority.create()];
    const caFile = join(dir, 'ca.pem');
    writeFileSync(caFile, authority.certificate.toString());
    const issue = async (name, by = authority) => {
      const { pem, key } = await by.issue(`CN=${name}`);
      const [certFile, keyFile] = ['crt', 'key'].map((ending) => join(tempDir(), `${name}.${ending}`));
      writeFileSync(certFile, pem);
      writeFileSync(keyFile, key.export({ type: 'pkcs8', format: 'pem' }));
      return { certFile, keyFile, caFile };
    };
    return { issue, other, ca: authority.certificate.toString() };
  }

  test.each(['the TSO', 'the gateway'])(
    '%s dials twice over TLS, and the second connection takes over',
    async (dialler) => {
      const { issue } = await certificates();
      const clock = new SimulatedClock(START_MS);
      const points = { setpoint: { needsSelect: true, type: 63 } };
      const ours = { points, tls: { ...(await issue('bsp.example')), peerName: 'tso.example' } };
      const theirs = { points, tls: { ...(await issue('tso.example')), peerName: 'bsp.example' } };
      const twice = (url) => ({ dial: [addressOf(url), addressOf(url)] });
      const listening = dialler === 'the TSO' ? await bspEnd(ours, clock) : null;
      const tso = await tsoEnd({ ...theirs, ...(listening && twice(listening.status().url)) }, clock);
      const bsp = listening ?? (await bspEnd({ ...ours, ...twice(tso.endpoint.url) }, clock));
      for (const setpointW of [1_234_567, -500_000]) {
        await until(() => bsp.status().connections === 2 && tso.station.connections.length === 2 && tso.station.active);
        tso.send('setpoint', { tMs: 0, setpointW });
        await until(() => bsp.status().askedW === setpointW);
        const { peer } = bsp.status();
        tso.station.active.close('the test cut it');
        await until(() => bsp.status().connections === 1 && bsp.status().unheardBecause === null && peer);
        await until(() => bsp.run(100).then(() => bsp.status().connections === 2));
      }
    },
  );

  test('a caller without the right certificate is turned away, and so is such a listener', async () => {
    const { issue, other, ca } = await certificates();
    const bsp = await bspEnd({ tls: { ...(await issue('bsp.example')), peerName: 'tso.example' } });
    const dial = [addressOf(bsp.status().url)];
    const callers = [
      [() => bsp.dial(), /TLS failed/],
      [() => bsp.dial({ open: tls.connect, ca, servername: 'bsp.example' }), /showed no certificate/],
      [
        async () =>
          tsoEnd({ dial, tls: { ...(await issue('tso.example', other)), peerName: 'bsp.example' } }, bsp.clock),
        /not trusted/,
      ],
      [
        async () => tsoEnd({ dial, tls: { ...(await issue('dso.example')), peerName: 'bsp.example' } }, bsp.clock),
        /not for tso.example/,
      ],
    ];
    for (const [call, why] of callers) {
      await call();
      await until(() => why.test(bsp.status().lastFault));
    }
    expect(bsp.status()).toMatchObject({ connections: 0, received: 0, refused: { stranger: 4 } });
    const wary = await bspEnd({ dial, tls: { ...(await issue('tso.example')), peerName: 'another.example' } });
    await until(() => /does not match/.test(wary.status().lastFault));
  });

  test.each([
    [['192.0.2.0/24', '::1'], true],
    [['127.0.0.0/8'], false],
    [['127.0.0.1'], false],
  ])('with %j allowed, loopback is turned away: %s', async (allowedAddresses, isClosed) => {
    expect((await (await bspEnd({ allowedAddresses })).dial()).isClosed).toBe(isClosed);
  });

  test.each([
    [{ host: '0.0.0.0' }, /needs .*tls.* or .*allowedAddresses/],
    [{ allowedAddresses: ['10.0.0.0/33'] }, /must be an IP address/],
    [{ points: { pool: { address: 2001 } } }, /also that of echo/],
    [{ zone: 'Mars' }, /must be a time zone/],
    [{ timing: { t2S: 15 } }, /less than t1S/],
  ])('the settings %j are refused', (settings, why) => {
    expect(() => settingsOf(settings)).toThrow(why);
  });
});

test('each kind of message travels by its own half of the link alone', () => {
  const half = () => ({
    sent: [],
    send(kind) {
      this.sent.push(kind);
    },
    listen(handlers) {
      this.heard = Object.keys(handlers);
    },
  });
  const [signals, documents] = [half(), half()];
  const link = joinHalves(signals, documents);
  link.listen({ setpoint() {}, prices() {} });
  for (const kind of ['bid', 'measurement']) link.send(kind, {});
  expect([signals, documents]).toMatchObject([
    { sent: ['measurement'], heard: ['setpoint'] },
    { sent: ['bid'], heard: ['prices'] },
  ]);
});
