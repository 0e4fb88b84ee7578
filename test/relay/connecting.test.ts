import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { withRegistry } from '../../src/deployment/registry.js';
import { waitUntil } from '../../src/runtime/wait.js';
import { BackOffice } from '../helpers/back-office.js';
import { tempDir } from '../helpers/basics.js';
import { writeCertificate } from '../helpers/certificates.js';
import { RelayedWallbox } from '../helpers/relayed-wallbox.js';
import { HOUR, MINUTE, Rig } from '../helpers/rig.js';
import { NEWER, OLDER } from '../helpers/wallbox.js';

async function setUp({ gateway, backOffice, details } = {}) {
  const rig = await Rig.start({ gateway });
  const office = await BackOffice.start(rig.clock, backOffice);
  const credentials = rig.addCharger('CP1', { upstream: office.url, ...details });
  const state = () => rig.gateway.balancer.deps.pool.charger('CP1').upstream;
  const change = (changes) => withRegistry(rig.dir, (registry) => registry.change('CP1', changes));
  return { rig, office, credentials, state, change };
}

describe('dialling the back office', () => {
  it("uses the whole address, the charger's password and the version that the back office chooses", async () => {
    const { rig, office, credentials, state } = await setUp({ backOffice: { protocols: ['ocpp1.6'] } });
    const wire = await rig.dial(credentials, { protocols: ['ocpp2.1', 'ocpp1.5', 'ocpp1.6'] });
    expect(wire.protocol).toBe('ocpp1.6');
    expect(office.dials).toMatchObject([
      { path: '/central/CP1', login: `CP1:${credentials.password}`, protocols: 'ocpp2.1,ocpp1.6' },
    ]);
    expect(state()).toMatchObject({ state: 'connected', url: office.url });
    wire.socket.close();
    await waitUntil(() => !office.isConnected(), 5_000, 'the upstream socket to close');
    expect(state().state).toBe('idle');
    for (const file of ['gateway.db', 'gateway.db-wal'])
      expect(readFileSync(join(rig.dir, file), 'latin1')).not.toContain(credentials.password);
  });

  it('sends a binary key as it is, under the name in the address', async () => {
    const { rig, office, credentials, change } = await setUp();
    change({ upstream: office.url.replace('//', '//NL%2A7@') });
    const key = Buffer.from(credentials.password, 'hex');
    await rig.dial({ id: 'CP1', password: key });
    expect(office.dials[0].login).toBe(`NL*7:${key.toString('latin1')}`);
  });

  it('does not trouble the back office with a wrong password', async () => {
    const { rig, office } = await setUp();
    await expect(rig.dial({ id: 'CP1', password: 'wrong' })).rejects.toThrow('401');
    expect(office.dials).toEqual([]);
  });

  it.each([
    [401, 401, 'refusing', /HTTP 401.*password/],
    [404, 404, 'refusing', /whole/],
    [502, 503, 'away', /HTTP 502/],
    [302, 503, 'refusing', /HTTP 302/],
  ])('turns the charger away when the back office answers %i', async (refusal, passedOn, expected, reason) => {
    const { rig, office, credentials, state } = await setUp();
    office.refusal = refusal;
    await expect(rig.dial(credentials)).rejects.toThrow(String(passedOn));
    expect(state()).toMatchObject({ state: expected, reason: expect.stringMatching(reason) });
  });

  it('says so when they share no version', async () => {
    const { rig, credentials, state } = await setUp({ backOffice: { protocols: ['ocpp2.0.1'] } });
    await expect(rig.dial(credentials)).rejects.toThrow('503');
    expect(state().reason).toMatch(/none of the OCPP versions/);
  });

  it('shields a failing back office from a charger that redials eagerly', async () => {
    const { rig, office, credentials } = await setUp();
    office.refusal = 503;
    for (let s = 0; s < 120; s++) {
      await expect(rig.dial(credentials)).rejects.toThrow('503');
      await rig.run(1_000);
    }
    expect(office.dials.length).toBeLessThanOrEqual(15);
    office.refusal = null;
    await rig.run(30_000);
    await rig.dial(credentials);
    expect(office.isConnected()).toBe(true);
  });

  it('does not loop when the upstream is the gateway itself', async () => {
    const { rig, credentials, change, state } = await setUp();
    change({ upstream: `${rig.gateway.ocppUrl}/CP1` });
    await expect(rig.dial(credentials)).rejects.toThrow('503');
    expect(state().state).toBe('away');
  });

  it('spreads the redials of a fleet out', async () => {
    const { rig, office } = await setUp();
    const offices = await Promise.all(Array.from({ length: 12 }, () => BackOffice.start(rig.clock)));
    for (const [i, { url }] of offices.entries()) await rig.dial(rig.addCharger(`F${i}`, { upstream: url }));
    await Promise.all(offices.map((one) => one.cut()));
    await rig.run(4_000);
    expect(offices.map((one) => one.isConnected())).toEqual(Array(12).fill(true));
    expect(new Set(offices.map(({ dials }) => dials[1].atMs)).size).toBeGreaterThan(8);
    expect(office.dials).toEqual([]);
  });
});

describe('TLS', () => {
  const local = { extensions: [{ name: 'subjectAltName', altNames: [{ type: 7, ip: '127.0.0.1' }] }] };
  const serving = ({ files }) => ({ cert: readFileSync(files.certFile), key: readFileSync(files.keyFile) });

  it('refuses a certificate that no trusted authority signed, whatever the environment says', async () => {
    vi.stubEnv('NODE_TLS_REJECT_UNAUTHORIZED', '0');
    const made = await writeCertificate(tempDir(), 'office.test', local);
    const { rig, office, credentials, state } = await setUp({ backOffice: { tls: serving(made) } });
    await expect(rig.dial(credentials)).rejects.toThrow('503');
    vi.unstubAllEnvs();
    expect(state()).toMatchObject({ state: 'refusing', reason: expect.stringMatching(/TLS failed: self.signed/) });
    expect(office.dials).toEqual([]);
  });

  it('refuses a trusted certificate for another name', async () => {
    const made = await writeCertificate(tempDir(), 'office.test');
    const gateway = { ocpp: { upstream: { caFile: made.files.certFile } } };
    const { rig, credentials, state } = await setUp({ gateway, backOffice: { tls: serving(made) } });
    await expect(rig.dial(credentials)).rejects.toThrow('503');
    expect(state().reason).toMatch(/TLS failed.*127\.0\.0\.1/);
  });

  it('trusts a private authority, and shows a certificate of its own', async () => {
    const [made, own] = [
      await writeCertificate(tempDir(), 'office.test', local),
      await writeCertificate(tempDir(), 'relay.test'),
    ];
    const gateway = { ocpp: { upstream: { caFile: made.files.certFile, certificate: own.files } } };
    const tls = { ...serving(made), requestCert: true, rejectUnauthorized: true, ca: own.ca };
    const { rig, office, credentials } = await setUp({ gateway, backOffice: { tls } });
    await (await rig.dial(credentials)).boot();
    expect(office.got('BootNotification')).toHaveLength(1);
  });

  it('does not start with a file that holds no certificate', async () => {
    const caFile = join(tempDir(), 'ca.pem');
    writeFileSync(caFile, 'nothing');
    await expect(Rig.start({ gateway: { ocpp: { upstream: { caFile } } } })).rejects.toThrow(/ca\.pem: not a PEM/);
  });
});

describe('a password that the back office changes', () => {
  const KEY = '00ff10203040506070809000a0b0c0d0';
  const older = ['ChangeConfiguration', { key: 'AuthorizationKey', value: KEY }];
  const variable = { component: { name: 'SecurityCtrlr' }, variable: { name: 'BasicAuthPassword' } };
  const newer = ['SetVariables', { setVariableData: [{ ...variable, attributeValue: 'short' }] }];

  it.each([
    [OLDER, older, Buffer.from(KEY, 'hex')],
    [OLDER, older, KEY],
    [NEWER, newer, 'short'],
  ])('is followed on %s, also over a restart, and ends the old one once used', async (protocol, call, password) => {
    const { rig, office, credentials } = await setUp();
    const dial = (as) => rig.dial({ id: 'CP1', password: as }, { protocols: [protocol] });
    await dial(credentials.password);
    await office.call(...call);
    await rig.killGateway();
    await rig.startGateway();
    await dial(credentials.password);
    await dial(password);
    expect(office.dials.at(-1).login).toBe(`CP1:${Buffer.from(password).toString('latin1')}`);
    await expect(dial(credentials.password)).rejects.toThrow('401');
  });

  it("is followed when the charger's answer is lost, and stays when the charger leaves its back office", async () => {
    const { rig, office, credentials, change } = await setUp();
    const wire = await rig.dial(credentials);
    wire.answers.ChangeConfiguration = () => wire.socket.terminate();
    expect(await office.call(...older)).toBeUndefined();
    change({ upstream: null });
    await rig.dial({ id: 'CP1', password: KEY });
    change({ password: 'what the operator sets holds' });
    await expect(rig.dial({ id: 'CP1', password: KEY })).rejects.toThrow('401');
  });

  it('is not taken when the charger rejects it', async () => {
    const { rig, office, credentials } = await setUp();
    (await rig.dial(credentials)).answers.ChangeConfiguration = () => ({ status: 'Rejected' });
    expect(await office.call(...older)).toEqual({ status: 'Rejected' });
    await expect(rig.dial({ id: 'CP1', password: KEY })).rejects.toThrow('401');
  });
});

describe.each([OLDER, NEWER])('a change of upstream on %s', (protocol) => {
  const change = (box, upstream) => withRegistry(box.rig.dir, (registry) => registry.change(box.id, { upstream }));
  const stops = (office) =>
    office.heard().filter(({ action, params }) => action === 'StopTransaction' || params.eventType === 'Ended');

  it('waits until the back office has its stop, also over a restart', async () => {
    const box = await RelayedWallbox.charging({ protocol });
    change(box, null);
    await box.crashGateway();
    await box.run(MINUTE);
    expect(box.upstream()).toMatchObject({ state: 'connected' });
    await box.unplug();
    await box.run(20_000);
    expect([stops(box.office).length, box.office.isConnected(), box.isOnline(), box.upstream()]).toEqual([
      1,
      false,
      true,
      null,
    ]);
  });

  it('keeps a stop under our own id from the back office', async () => {
    const box = await RelayedWallbox.charging({ protocol, details: { upstream: null } });
    change(box, box.office.url);
    await box.run(MINUTE);
    expect(box.office.dials).toEqual([]);
    await box.unplug();
    await box.run(20_000);
    expect([stops(box.office), box.upstream().state]).toEqual([[], 'connected']);
  });

  it('does not swallow a stop that waits in the charger, until the back office has been away for an hour', async () => {
    const box = await RelayedWallbox.charging({ protocol });
    await box.office.cut(503);
    await box.unplug();
    change(box, null);
    await box.run(10 * MINUTE);
    expect([box.isOnline(), box.queue.length]).toEqual([false, 1]);
    box.isCutOff = true;
    await box.run(HOUR);
    box.isCutOff = false;
    await box.run(10_000);
    expect([box.isOnline(), box.upstream()]).toEqual([true, null]);
  });
});
