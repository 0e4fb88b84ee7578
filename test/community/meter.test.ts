import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { sampleFromJson } from '../../src/community/meter/json.js';
import { P1Decoder } from '../../src/community/meter/p1-decoder.js';
import { openP1 } from '../../src/community/meter/p1-source.js';
import { InputError } from '../../src/runtime/errors.js';
import { SimulatedClock } from '../../src/runtime/simulated-clock.js';
import { waitUntil } from '../../src/runtime/wait.js';
import { SEEDED, tempDir } from '../helpers/basics.js';
import { checksumOf, telegram, telegramOf } from '../helpers/p1.js';

const THEN_MS = Date.parse('2026-06-01T10:00:00Z');
const NOW_MS = Date.parse('2026-06-03T12:00:00Z');

const reading = (n) => ({ atMs: THEN_MS + n * 1_000, importWh: 5_000_000 + n, exportWh: 70_001, powerW: -420 });
const nth = (n) => telegram(reading(n));
const arrived = (n, atMs = NOW_MS) => ({ ...reading(n), atMs });
const until = (isDone) => waitUntil(isDone, 10_000, String(isDone), 5);

/** Samples, and the causes of what was dropped, in their order. */
function decode(chunks, origin = 'live') {
  const decoder = new P1Decoder();
  return [chunks]
    .flat()
    .flatMap((chunk) => decoder.push(Buffer.from(chunk, 'latin1'), origin, NOW_MS))
    .map((decoded) => decoded.sample ?? decoded.fault);
}

async function watch(source, onSample = () => {}) {
  const clock = new SimulatedClock(NOW_MS);
  const samples = [];
  const causes = [];
  const logger = { warn: ({ cause }) => causes.push(cause), info: () => {} };
  const close = await openP1(source, { clock, logger, onSample: (sample) => onSample(samples.push(sample)) });
  onTestFinished(close);
  return { clock, samples, causes, close, got: (count) => until(() => samples.length >= count) };
}

describe('P1 telegrams', () => {
  it('are made in tests with the published check value of CRC-16/ARC', () => {
    expect(checksumOf('123456789')).toBe('BB3D');
  });

  it('are read back exactly, whatever the noise before them and the cuts between chunks', () => {
    const wh = fc.integer({ min: 0, max: 999_999_999 });
    const atMs = fc.integer({ min: 1_500_000_000, max: 2_000_000_000 }).map((seconds) => seconds * 1_000);
    const sample = fc.record({ atMs, importWh: wh, exportWh: wh, powerW: fc.integer({ min: -99_999, max: 99_999 }) });
    const noise = fc.string({ unit: fc.constantFrom(...'\0\xff/!\r\n)A1') });
    const stream = fc.array(fc.tuple(noise, sample), { minLength: 1, maxLength: 3 });
    const property = fc.property(stream, fc.integer({ min: 1, max: 700 }), (parts, size) => {
      const text = parts.map(([before, sent]) => before + telegram(sent)).join('');
      const read = decode(text.match(new RegExp(`.{1,${size}}`, 'gs')), 'backlog');
      expect(read.filter((item) => typeof item !== 'string')).toEqual(parts.map(([, sent]) => sent));
    });
    fc.assert(property, SEEDED);
  });

  it('never give a wrong sample for a flipped bit, and the next one is read', () => {
    const lastSummed = nth(1).indexOf('!');
    const property = fc.property(fc.nat(lastSummed), fc.nat(7), (index, bit) => {
      const bytes = Buffer.from(nth(1));
      bytes[index] ^= 1 << bit;
      const read = decode([bytes.toString('latin1'), nth(2)]);
      expect(read.filter((item) => typeof item !== 'string')).toEqual([arrived(2)]);
    });
    fc.assert(property, SEEDED);
  });

  it.each([
    ['totals only', ['1-0:1.8.0(00000012.345*kWh)', '1-0:2.8.0(00000000.007*kWh)', '1-0:3.8.0(9.0*kvarh)'], 7, null],
    ['a total beside tariffs', ['1-0:1.8.0(12345*Wh)', '1-0:1.8.1(12000*Wh)', '1-0:1.8.2(345*Wh)'], 0, null],
    ['four tariffs', [1, 2, 3, 4].map((tariff) => `1-0:1.8.${tariff}(${tariff === 4 ? 0.345 : 4}*kWh)`), 0, null],
    ['channel 1', ['1-1:1.8.1(12.345*kWh)', '1-1:1.7.0(00.100*kW)', '1-1:2.7.0(00.350*kW)'], 0, -250],
    ['lower-case units', ['1-0:1.8.1(12.345*kwh)', '1-0:1.7.0(01.001*kw)'], 0, 1_001],
    ['long codes and signed power', ['1-0:1.8.0*255(12.3451234*kWh)', '1-0:16.7.0*255(-80.4*W)'], 0, -80],
    ['a slash inside', ['0-0:96.13.0(on/off)', '1-0:1.8.1(12.345*kWh)'], 0, null],
    [
      'gas, water, a sub-meter, phases and a monthly peak',
      [
        '1-0:1.8.1(12.345*kWh)',
        '1-0:1.6.0(260501101500S)(04.100*kW)',
        '1-0:21.7.0(00.900*kW)',
        '0-1:24.2.3(260601120000S)(00100.000*m3)',
        '0-2:24.2.1(260601120000S)(00020.000*m3)',
        '0-3:24.2.1(260601120000S)(00777.000*kWh)',
      ],
      0,
      null,
    ],
  ])('are read with %s', (_, lines, exportWh, powerW) => {
    expect(decode(telegramOf(lines))).toEqual([{ atMs: NOW_MS, importWh: 12_345, exportWh, powerW }]);
  });

  it.each([
    ['LF for CRLF', (text) => text.replaceAll('\r', '')],
    ['LF for CR', (text) => text.replaceAll('\r', '\n')],
    ['no line end after the checksum', (text) => text.trimEnd()],
    ['a short, lower-case checksum', (text) => text.replace(/!0(.*)/, (_, hex) => `!${hex.toLowerCase()}`)],
  ])('are read with %s', (_, rewrite) => {
    const n = [...Array(200).keys()].find((candidate) => /!0[A-F]/.test(nth(candidate)));
    expect(decode([...rewrite(nth(n))])).toEqual([arrived(n)]);
  });

  it.each([
    ['261025023000S', '2026-10-25T00:30:00Z'],
    ['261025023000W', '2026-10-25T01:30:00Z'],
    ['260701120000', '2026-07-01T10:00:00Z'],
  ])('date %s as %s', (stamp, time) => {
    const text = telegramOf([`0-0:1.0.0(${stamp})`, '1-0:1.8.0(1*Wh)']);
    expect(decode(text, 'backlog')).toMatchObject([{ atMs: Date.parse(time) }]);
  });

  it('need a valid stamp only when they are old', () => {
    const text = telegramOf(['0-0:1.0.0(260000000000W)', '1-0:1.8.0(1*Wh)']);
    expect(decode(text)).toMatchObject([{ atMs: NOW_MS }]);
    expect(decode(text, 'backlog')).toEqual([expect.stringContaining('no valid time stamp')]);
  });

  it.each([
    ['checksum is wrong', nth(1).replace('231.0', '232.0')],
    ['no checksum', nth(1).replace(/!.*/, '!')],
    ['end is missing', nth(1).slice(0, 100)],
    ['start is missing', nth(1).slice(100)],
    ['no end in 16 kB', `/${'x'.repeat(40_000)}`],
    ['no register of imported electricity', telegramOf(['0-1:24.2.1(260601120000S)(00100.000*GJ)'])],
    ['1.8.1 is not a number in kWh or Wh', telegramOf(['1-0:1.8.1(12.345)'])],
    ['1.8.2 is not a number in kWh or Wh', telegramOf(['1-0:1.8.1(1*kWh)', '1-0:1.8.2(1*MWh)'])],
    ['negative', telegramOf(['1-0:1.8.0(-1*kWh)'])],
    ['too large', telegramOf([`1-0:1.8.0(${'9'.repeat(20)}*kWh)`])],
  ])('are dropped with the cause "%s", and the next one is read', (cause, bad) => {
    expect(decode([bad, nth(2)])).toEqual([expect.stringContaining(cause), arrived(2)]);
  });
});

describe('a P1 source', () => {
  it.each(['tcp://127.0.0.1', 'tcp://:23', 'tcp://127.0.0.1:0', 'tcp://127.0.0.1:65536', 'udp://127.0.0.1:23'])(
    'is refused as %s',
    async (address) => {
      await expect(watch(address)).rejects.toThrow(/expected tcp:\/\/HOST:PORT/);
    },
  );

  it('is refused if it is missing, a folder or no serial port', async () => {
    await expect(watch(join(tempDir(), 'ttyUSB0'))).rejects.toThrow(/ttyUSB0: no such file/);
    await expect(watch(tempDir())).rejects.toThrow(/not a serial device, a file or a FIFO/);
    await expect(watch('/dev/null')).rejects.toThrow(InputError);
  });
});

describe('P1 over TCP', () => {
  async function bridge(port = 0) {
    const sockets = [];
    const server = createServer((socket) => sockets.push(socket.resume())).listen(port, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => {
      server.close();
      for (const socket of sockets) socket.destroy();
    });
    const client = (index) => until(() => sockets.length > index).then(() => sockets[index]);
    return { server, client, port: server.address().port };
  }

  it('reconnects after a loss and after silence, and hangs up when closed', async () => {
    const { client, port } = await bridge();
    const { clock, samples, causes, got, close } = await watch(`tcp://127.0.0.1:${port}`);
    (await client(0)).end(nth(1) + nth(2).slice(0, 90));
    await until(() => causes.length === 1);
    await clock.runUntil(NOW_MS + 500);
    await client(1);
    await clock.runUntil(NOW_MS + 35_500);
    await until(() => causes.length === 2);
    await clock.runUntil(NOW_MS + 36_500);
    const last = await client(2);
    last.write(nth(3));
    await got(2);
    expect(samples).toEqual([arrived(1), arrived(3, NOW_MS + 36_500)]);
    expect(causes).toEqual(['the other side closed it', 'nothing came for 35 s']);
    await Promise.all([close(), once(last, 'close')]);
  });

  it('waits for a port that does not listen yet, with a pause that is bounded', async () => {
    const { server, port } = await bridge();
    await once(server.close(), 'close');
    const { clock, samples, causes, got } = await watch(`tcp://127.0.0.1:${port}`);
    const timers = vi.spyOn(clock, 'at');
    const timerCount = (count) => until(() => timers.mock.calls.length >= count);
    const pausesMs = [];
    for (let attempt = 0; attempt < 7; attempt += 1) {
      // Each attempt sets two timers: the watch for silence, then the pause.
      await timerCount(2 * attempt + 1);
      const [wakeMs] = timers.mock.lastCall;
      pausesMs.push(wakeMs - clock.nowMs());
      if (attempt === 6) (await bridge(port)).server.on('connection', (socket) => socket.write(nth(1)));
      await clock.runUntil(wakeMs);
    }
    await got(1);
    expect(pausesMs).toEqual([500, 1_000, 2_000, 4_000, 8_000, 15_000, 15_000]);
    expect(causes[0]).toContain('ECONNREFUSED');
    expect(samples).toEqual([arrived(1, clock.nowMs())]);
  });
});

describe('P1 from a file', () => {
  function logWith(text) {
    const path = join(tempDir(), 'p1.log');
    writeFileSync(path, text);
    return path;
  }

  it('dates what it held by the stamps and what follows by the clock', async () => {
    const held = [...Array(400).keys()];
    const path = logWith(held.map(nth).join('') + nth(400).slice(0, 50));
    const { samples, causes, got } = await watch(path);
    appendFileSync(path, nth(400).slice(50));
    await got(401);
    expect(samples).toEqual([...held.map(reading), arrived(400)]);
    expect(causes).toEqual([]);
  });

  it('follows it over a rewrite of the same size, a truncation and a rotation', async () => {
    const path = logWith(nth(1));
    const { samples, causes, got } = await watch(path);
    await got(1);
    writeFileSync(path, nth(2));
    await got(2);
    writeFileSync(path, nth(3).replaceAll('\r', ''));
    await got(3);
    renameSync(path, `${path}.1`);
    await until(() => causes.length > 0);
    appendFileSync(`${path}.1`, nth(4));
    writeFileSync(path, nth(5));
    await got(5);
    expect(samples).toEqual([reading(1), ...[2, 3, 4, 5].map((n) => arrived(n))]);
  });

  it('does not repeat the past when a longer copy takes its place', async () => {
    const path = logWith(nth(1) + nth(2));
    const { samples, got } = await watch(path);
    await got(2);
    renameSync(logWith(nth(1) + nth(2) + nth(3)), path);
    await got(3);
    expect(samples).toEqual([reading(1), reading(2), arrived(3)]);
  });

  it('logs a repeated fault once, and outlives a receiver that throws', async () => {
    const { causes, got } = await watch(logWith(nth(1).replace('231', '0').repeat(50) + nth(2) + nth(3)), () => {
      throw new Error('no room');
    });
    await got(2);
    expect(causes).toEqual(['its checksum is wrong', 'no room']);
  });

  it('reads a FIFO from one writer after another', async () => {
    const path = join(tempDir(), 'p1.fifo');
    execFileSync('mkfifo', [path]);
    const { samples, causes, got } = await watch(path);
    for (const n of [1, 2]) {
      await writeFile(path, nth(n));
      await got(n);
    }
    expect({ samples, causes }).toEqual({ samples: [arrived(1), arrived(2)], causes: [] });
  });
});

describe('P1 from a serial device', () => {
  const RELAY = `
import os, pty
master, slave = pty.openpty()
print(os.ttyname(slave), flush=True)
while data := os.read(0, 4096): os.write(master, data)`;

  /** A pseudo-terminal behind a link, as udev gives a USB cable. */
  async function plugIn(path) {
    const relay = spawn('python3', ['-c', RELAY], { stdio: ['pipe', 'pipe', 'inherit'] });
    onTestFinished(() => void relay.kill());
    const [name] = await once(relay.stdout, 'data');
    symlinkSync(String(name).trim(), path);
    return relay.stdin;
  }

  const settingsOf = (path) => execFileSync('stty', [process.platform === 'darwin' ? '-f' : '-F', path, '-a']);

  it('sets 115200 8N1, locks the port, and reads on after it was unplugged', async () => {
    const path = join(tempDir(), 'ttyP1');
    const cable = await plugIn(path);
    const { clock, samples, causes, got, close } = await watch(path);
    expect(String(settingsOf(path)).split(/[\s;]+/)).toEqual(
      expect.arrayContaining(['115200', 'cs8', '-parenb', '-cstopb', '-icrnl', '-echo']),
    );
    await expect(watch(path)).rejects.toThrow(/cannot be opened as a serial port.*lock/);
    cable.write(nth(1));
    await got(1);
    cable.end();
    await until(() => causes.length > 0);
    rmSync(path);
    const newCable = await plugIn(path);
    await clock.runUntil(NOW_MS + 500);
    await until(() => String(settingsOf(path)).includes('115200'));
    // Opening the port flushes it, so the meter keeps sending, as a real one does.
    const sending = setInterval(() => newCable.write(nth(2)), 20);
    await got(2).finally(() => clearInterval(sending));
    expect(samples.slice(0, 2)).toEqual([arrived(1), arrived(2, NOW_MS + 500)]);
    expect(causes[0]).toBe('the device is gone');
    await close();
    await expect(watch(path)).resolves.toBeDefined();
  });
});

describe('a JSON sample', () => {
  const dsmrReader = {
    electricity_delivered_1: '1.001',
    electricity_delivered_2: '2.002',
    electricity_returned_1: '0.040',
    electricity_returned_2: 0.002,
    electricity_currently_delivered: '0.000',
    electricity_currently_returned: '1.005',
    extra_device_delivered: '815.250',
  };

  it.each([
    ['our form', { importWh: 3_003.2, exportWh: 42, powerW: -1_005, note: 'roof' }],
    ['DSMR-reader', dsmrReader],
    [
      'HomeWizard 1',
      {
        total_power_import_t1_kwh: 1.001,
        total_power_import_t2_kwh: 2.002,
        total_power_export_t1_kwh: 0.042,
        active_power_w: -1_005,
      },
    ],
    ['HomeWizard 2', { energy_import_kwh: 3.003, energy_import_t1_kwh: 3, energy_export_kwh: 0.042, power_w: -1_005 }],
  ])('is read from %s', (_, message) => {
    const sample = sampleFromJson(JSON.stringify(message), NOW_MS);
    expect(sample).toEqual({ atMs: NOW_MS, importWh: 3_003, exportWh: 42, powerW: -1_005 });
  });

  it('needs only the import register', () => {
    expect(sampleFromJson('{"importWh":0}', NOW_MS)).toEqual({ atMs: NOW_MS, importWh: 0, exportWh: 0, powerW: null });
  });

  it.each([
    ['not valid JSON', '{"importWh":'],
    ['expected object', '[1]'],
    ['the limit is 16384', JSON.stringify({ importWh: 1, note: 'é'.repeat(9_000) })],
    ['no import register', '{"ENERGY":{"Total":12.5,"Power":300}}'],
    ['importWh', '{"importWh":"12"}'],
    ['exportWh', '{"importWh":1,"exportWh":-1}'],
    ['unknown field exportKwh', '{"importWh":1,"exportKwh":2}'],
    ['too large', '{"importWh":1e30}'],
    ['electricity_delivered_2', JSON.stringify({ ...dsmrReader, electricity_delivered_2: '' })],
    ['power_w', '{"energy_import_kwh":1,"power_w":"high"}'],
  ])('is refused with the cause "%s"', (cause, text) => {
    expect(() => sampleFromJson(text, NOW_MS)).toThrow(InputError);
    expect(() => sampleFromJson(text, NOW_MS)).toThrow(cause);
  });
});
