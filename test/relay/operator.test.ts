import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { isPasswordOf } from '../../src/bsp/access/passwords.js';
import { Tokens } from '../../src/bsp/access/tokens.js';
import { backUpNamedFiles, restoreNamedFiles } from '../../src/deployment/backup-files.js';
import { initialise } from '../../src/deployment/init.js';
import { withPathsIn } from '../../src/deployment/named-files.js';
import { withGatewayStore, withRegistry } from '../../src/deployment/registry.js';
import { systemSecrets } from '../../src/runtime/random.js';
import { BackOffice } from '../helpers/back-office.js';
import { tempDir } from '../helpers/basics.js';
import { writeCertificate } from '../helpers/certificates.js';
import { afrr, startAfrr } from '../helpers/cli.js';
import { HOUR, MINUTE, Rig, START_MS } from '../helpers/rig.js';

// A charger with such an address never dials, so the address is never dialled: the tests tell the pool what an edge would.
const urlOf = (id, host = 'office.example') => `wss://${host}/ocpp/s3cr3t-path/${id}?key=hush`;
const LONG_PASSWORD = 'sixteen-or-more-characters';

const tell = (rig, chargerId, event) =>
  rig.gateway.balancer.deps.pool.apply({ chargerId, ...event }, rig.clock.nowMs());
const report = (rig, id, state, reason = null, url = urlOf(id)) =>
  tell(rig, id, { type: 'upstream', upstream: { url, state, reason } });
const view = async (rig, id) => (await rig.api(`/api/chargers/${id}`)).body;
const patch = (rig, id, body) => rig.api(`/api/chargers/${id}`, { method: 'PATCH', body });
const alarm = async (rig, id) => (await rig.api('/api/status')).body.alarms.find((one) => one.id === id);
const metrics = async (rig) =>
  (await fetch(`${rig.gateway.httpUrl}/metrics`, { headers: { authorization: `Bearer ${rig.operatorToken}` } })).text();

function meter(rig, id) {
  const nowMs = rig.clock.nowMs();
  const power = { drawW: 11_000, takenMs: nowMs, receivedMs: nowMs, source: 'meter' };
  tell(rig, id, { type: 'metered', connectorId: 1, metered: { power } });
}

/** Online, with a car that is in the pool. */
function charging(rig, id, upstream = urlOf(id)) {
  const standingWish = { departure: '07:00', zone: 'UTC', energyWh: 20_000 };
  const secrets = rig.addCharger(id, { upstream, standingWish });
  if (upstream) report(rig, id, 'connected', null, upstream);
  tell(rig, id, { type: 'online', protocol: 'ocpp1.6' });
  tell(rig, id, { type: 'started', connectorId: 1, sessionId: `tx-${id}` });
  meter(rig, id);
  return secrets;
}

function cutOff(rig, id, state, reason, url) {
  report(rig, id, state, reason, url);
  tell(rig, id, { type: 'offline' });
}

describe('the register', () => {
  test('takes only a whole OCPP-J address, and never quotes one that it refuses', async () => {
    const rig = await Rig.start();
    const add = (body) => rig.api('/api/chargers', { method: 'POST', body: { id: 'CP1', ...body } });
    for (const [upstream, cause] of [
      ['https://office.example/hush', /begins with ws:\/\/ or wss:\/\//],
      ['office.example/hush', /whole address/],
      ['wss:///hush', /whole address/],
      ['wss://office.example/hush CP1', /without spaces/],
      ['wss://office.example/hush\r\nX: 1', /without spaces/],
      ['', /whole address/],
      ['wss://office.example/hush#', /no fragment/],
      ['wss://CP1:hush@office.example/CP1', /the charger's own password goes/],
      ['wss://100%@office.example/hush', /no valid escape/],
      [`wss://office.example/${'hush'.repeat(130)}`, /at most 512/],
    ]) {
      const { status, body } = await add({ upstream });
      expect({ status, error: body.error }, upstream).toEqual({ status: 400, error: expect.stringMatching(cause) });
      expect(body.error).not.toContain('hush');
    }
    expect((await add({ upstream: 'ws://office.example/CP1', securityProfile: 2 })).body.error).toMatch(/wss:/);
    expect((await add({ upstream: ' ws://other%20name@office.example/CP1 ' })).status).toBe(201);
    expect((await view(rig, 'CP1')).upstream).toBe('ws://other%20name@office.example/CP1');
    expect((await patch(rig, 'CP1', { securityProfile: 3 })).body.error).toMatch(/profile 3 demands TLS/);
    expect((await patch(rig, 'CP1', { securityProfile: 3, upstream: urlOf('CP1') })).status).toBe(200);
  });

  test('takes a short password only for as long as there is an upstream', async () => {
    const rig = await Rig.start();
    const has = (password) =>
      withRegistry(rig.dir, (registry) => isPasswordOf(registry.require('CP1'), Buffer.from(password)));
    rig.addCharger('CP1');
    expect((await patch(rig, 'CP1', { password: 'pin' })).body.error).toMatch(/at least 16/);
    expect((await patch(rig, 'CP1', { password: '', upstream: urlOf('CP1') })).body.error).toMatch(/not be empty/);
    await patch(rig, 'CP1', { password: 'pin', upstream: urlOf('CP1') });
    await patch(rig, 'CP1', { area: 'north' });
    expect(has('pin')).toBe(true);
    expect((await patch(rig, 'CP1', { upstream: null })).body.error).toMatch(/too short.*in the same change/);
    expect((await patch(rig, 'CP1', { upstream: null, password: LONG_PASSWORD })).body.upstream).toBeNull();
    expect([has('pin'), has(LONG_PASSWORD)]).toEqual([false, true]);
  });

  test('only the operator sets or sees an upstream', async () => {
    const rig = await Rig.start();
    const { driverToken } = charging(rig, 'CP1');
    cutOff(rig, 'CP1', 'away', 'no answer');
    const issue = (role) =>
      withGatewayStore(rig.dir, (database) => new Tokens(database).issue({ role }, systemSecrets).token);
    const { paths } = (await rig.api('/api/openapi.json')).body;
    const readable = Object.keys(paths)
      .filter((path) => paths[path].get && !path.startsWith('/api/audit'))
      .map((path) => path.replace('{id}', 'CP1').replace(/{\w+}/g, '1'));
    const seenBy = async (token) => {
      const headers = { authorization: `Bearer ${token}` };
      const answers = readable.map(async (path) => (await fetch(rig.gateway.httpUrl + path, { headers })).text());
      return (await Promise.all(answers)).join('\n');
    };
    expect(await seenBy(rig.operatorToken)).toContain(urlOf('CP1'));
    const monitorToken = issue('monitor');
    for (const token of [driverToken, issue('tso'), issue('auditor'), issue('witness'), monitorToken]) {
      // A monitor reads the alarms, which name the host.
      expect(await seenBy(token)).not.toMatch(token === monitorToken ? /s3cr3t|hush/ : /office\.example|s3cr3t|hush/);
      const body = { upstream: urlOf('CP1', 'other.example') };
      expect((await rig.api('/api/chargers/CP1', { token, method: 'PATCH', body })).status).toBe(403);
      expect((await rig.api('/api/chargers', { token, method: 'POST', body: { id: 'CP2', ...body } })).status).toBe(
        403,
      );
    }
    expect((await view(rig, 'CP1')).upstream).toBe(urlOf('CP1'));
  });
});

test('a change of upstream is shown as waiting, and whoever holds the bill starts and stops the charge', async () => {
  const rig = await Rig.start();
  const stop = (id) => rig.api(`/api/chargers/${id}/connectors/1/stop`, { method: 'POST' });
  charging(rig, 'CP1');
  charging(rig, 'CP2', null);
  expect(await view(rig, 'CP1')).toMatchObject({
    relayed: true,
    upstreamChangeWaits: false,
    upstreamStatus: { url: urlOf('CP1'), state: 'connected', reason: null, sinceMs: START_MS },
  });
  expect(await rig.api('/api/chargers/CP1/connectors/1/start', { method: 'POST' })).toEqual({
    status: 409,
    body: { error: expect.stringMatching(/has a back office.*start the charge from there/) },
  });

  expect((await patch(rig, 'CP1', { upstream: null })).body).toMatchObject({
    relayed: true,
    upstreamChangeWaits: true,
  });
  expect((await stop('CP1')).body.error).toMatch(/stop the charge from there/);
  expect((await patch(rig, 'CP2', { upstream: urlOf('CP2') })).body).toMatchObject({
    relayed: false,
    upstreamChangeWaits: true,
    upstreamStatus: null,
  });
  expect((await stop('CP2')).body.error).not.toMatch(/back office/);

  tell(rig, 'CP1', { type: 'offline' });
  expect(await view(rig, 'CP1')).toMatchObject({ upstreamChangeWaits: true, upstreamStatus: { state: 'idle' } });
  tell(rig, 'CP2', { type: 'offline' });
  expect(await view(rig, 'CP2')).toMatchObject({ upstreamChangeWaits: true, relayed: false });
});

describe('alarms', () => {
  test('an outage is a warning up to a tenth of the pool, and beyond that takes the blame for its power', async () => {
    const rig = await Rig.start();
    const ids = Array.from({ length: 10 }, (_, i) => `CP${i}`);
    for (const id of ids) charging(rig, id);
    const meterFor = async (durationMs, live) => {
      for (let ms = 0; ms < durationMs; ms += 10_000) {
        for (const id of live) meter(rig, id);
        await rig.run(10_000);
      }
    };
    cutOff(rig, 'CP0', 'away', 'the connection was refused');
    await meterFor(2 * MINUTE, ids.slice(1));
    const warning = await alarm(rig, 'upstream');
    expect(warning).toMatchObject({
      severity: 'warning',
      what: 'The back office office.example is away for CP0: the connection was refused.',
    });
    expect(await alarm(rig, 'power')).toBeUndefined();

    cutOff(rig, 'CP1', 'refusing', 'it answered 401');
    const critical = await alarm(rig, 'upstream');
    expect(critical.what).toMatch(
      /refuses CP1: it answered 401\..*over 10 % of the pool's cars \(2 of 10\).*about to become unknown/,
    );
    expect([critical.severity, critical.number > warning.number]).toEqual(['critical', true]);
    await meterFor(2 * MINUTE, ids.slice(2));
    expect((await alarm(rig, 'upstream')).what).toMatch(/the pool's power is unknown/);
    expect((await alarm(rig, 'power')).todo).toMatch(/^(?!.*network).*back office/);
    expect((await rig.api('/api/status')).body.upstreams).toEqual({
      connected: 8,
      unbooted: 0,
      away: 1,
      refusing: 1,
      idle: 0,
    });
    expect(await metrics(rig)).toContain('afrr_relayed_chargers{state="refusing"} 1');

    await rig.api('/api/chargers/CP1', { method: 'DELETE' });
    expect(await alarm(rig, 'upstream')).toMatchObject({ severity: 'warning', what: warning.what });
  });

  test('they hold no path or query, also where the back office quotes them, and no more than a line of its words', async () => {
    const rig = await Rig.start();
    rig.addCharger('CP1', { upstream: urlOf('CP1') });
    cutOff(
      rig,
      'CP1',
      'refusing',
      `no /ocpp/s3cr3t-path/CP1?key=hush\n\u001b[2Jor s3cr3t-path, key=hush ${'x'.repeat(900)}`,
    );
    const { what } = await alarm(rig, 'upstream');
    expect(what).toMatch(/^The back office office\.example refuses CP1: no … \[2Jor …, … x{100,160}\.$/);
    expect(await metrics(rig)).not.toMatch(/office\.example|s3cr3t|hush/);
    const troubled = async () => (await rig.api('/api/chargers?state=troubled')).body.total;
    expect(await troubled()).toBe(1);

    await patch(rig, 'CP1', { upstream: urlOf('CP1', 'other.example') });
    expect(await view(rig, 'CP1')).toMatchObject({ upstreamStatus: { state: 'refusing' }, upstreamChangeWaits: true });
    report(rig, 'CP1', 'idle');
    expect(await alarm(rig, 'upstream')).toBeUndefined();
    expect(await view(rig, 'CP1')).toMatchObject({ upstreamStatus: null, upstreamChangeWaits: false });
    expect(await troubled()).toBe(0);
  });

  test('a boot that is not accepted is told after three minutes', async () => {
    const rig = await Rig.start();
    rig.addCharger('CP1', { upstream: urlOf('CP1') });
    tell(rig, 'CP1', { type: 'online', protocol: 'ocpp1.6' });
    report(rig, 'CP1', 'unbooted');
    await rig.run(2 * MINUTE);
    expect(await alarm(rig, 'upstream-boot')).toBeUndefined();
    await rig.run(MINUTE);
    expect((await alarm(rig, 'upstream-boot')).what).toBe(
      'The back office office.example has not accepted the boot of CP1 for over 3 minutes.',
    );
    report(rig, 'CP1', 'connected');
    expect(await alarm(rig, 'upstream-boot')).toBeUndefined();
  });

  test('the certificate that back offices are shown is watched, and found in the data folder', async () => {
    const dir = tempDir();
    const dates = { notBeforeDate: new Date(START_MS - HOUR), notAfterDate: new Date(START_MS + 48 * HOUR) };
    const { files } = await writeCertificate(dir, 'gateway.example', dates);
    const upstream = { caFile: 'cert.pem', certificate: { certFile: 'cert.pem', keyFile: 'key.pem' } };
    const rig = await Rig.start({ dir, gateway: { ocpp: { upstream } } });
    await rig.run(MINUTE);
    expect((await alarm(rig, 'certificate-upstream')).what).toContain(`${files.certFile} expires at 2026-01-17`);
  });
});

test('the files for upstream TLS are backed up and restored', async () => {
  const [dir, backup] = [tempDir(), tempDir()];
  const upstream = { caFile: 'ca.pem', certificate: { certFile: 'cert.pem', keyFile: 'key.pem' } };
  const settings = { gateway: { ocpp: { upstream } } };
  const { config } = await initialise({ dir, rulebook: RULEBOOKS.lab, secrets: systemSecrets, settings });
  expect(withPathsIn(dir, config).gateway.ocpp.upstream.caFile).toBe(join(dir, 'ca.pem'));
  const files = ['ca.pem', 'cert.pem', 'key.pem'].map((name) => join(dir, name));
  for (const file of files) writeFileSync(file, file);
  const { copies } = backUpNamedFiles(dir, backup);
  for (const file of files) rmSync(file);
  restoreNamedFiles(backup, dir, copies);
  expect(files.filter(existsSync)).toEqual(files);
});

describe('the commands', () => {
  test('add, import and set give a charger an upstream, and say what follows from it', async () => {
    const { dir } = await Rig.start();
    const charger = (...args) => afrr('charger', ...args, '--dir', dir);
    const upstreamOf = (id) => withRegistry(dir, (registry) => registry.get(id)?.upstream);
    expect((await charger('add', 'CP1', '--upstream', 'ws://office.example/ocpp')).stdout).toMatch(
      /does not hold CP1.*unencrypted.*password goes upstream too, so the back office must know it.*--password/s,
    );
    expect((await charger('set', 'CP1', '--no-upstream')).stdout).toMatch(/once no session is running/);
    expect(upstreamOf('CP1')).toBeNull();

    const file = join(dir, 'chargers.csv');
    writeFileSync(file, `id;password;Back office URL\nCP2;0123;${urlOf('CP2')}\nCP3;0123;\n`);
    expect(await charger('import', file)).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/line 3.*at least 16/),
    });
    writeFileSync(file, `id;password;Back office URL\nCP2;0123;${urlOf('CP2')}\nCP3;;\n`);
    expect((await charger('import', file, '--json')).json().chargers[0].password).toBe('0123');
    expect([upstreamOf('CP2'), upstreamOf('CP3')]).toEqual([urlOf('CP2'), null]);
  });

  test('show, list and status tell of an outage and of a change that waits, and stop refuses', async () => {
    const rig = await Rig.start();
    const command = (...args) => afrr(...args, '--dir', rig.dir);
    charging(rig, 'CP1');
    cutOff(rig, 'CP1', 'away', 'no answer');
    await patch(rig, 'CP1', { upstream: urlOf('CP1', 'other.example') });
    expect((await command('charger', 'show', 'CP1')).stdout).toMatch(
      /Back office +wss:\/\/other.*\n +This change waits.*stays with wss:\/\/office.*\nLink to back office +away since .*: no answer/,
    );
    expect((await command('charger', 'list')).stdout).toMatch(
      /office\.example, away since .*: no answer, a change waits/,
    );
    expect(await command('status')).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/Relayed chargers +1 away/),
    });
    expect(await command('charger', 'stop', 'CP1')).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/has a back office.*stop the charge from there/),
    });
  });

  test('trace names the party of each frame', async () => {
    const rig = await Rig.start();
    const office = await BackOffice.start(rig.clock);
    const charger = await rig.dial(rig.addCharger('CP1', { upstream: office.url, password: 'pin' }));
    const trace = startAfrr('charger', 'trace', 'CP1', '--dir', rig.dir);
    await trace.waitFor(/Tracing CP1/);
    await charger.call('Heartbeat', {});
    await trace.waitFor(/charger +< \[3/);
    expect(trace.output).toMatch(
      /charger +> .*Heartbeat.*\n.*back office < .*Heartbeat.*\n.*back office > .*currentTime.*\n.*charger +< .*currentTime/,
    );
    expect(await trace.stop()).toBe(0);
  });
});
