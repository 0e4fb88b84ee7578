import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import fabricProtos from 'fabric-protos';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { foundNetwork, genesisPath } from '../../fabric-network/configuration.js';
import { localSettings } from '../../fabric-network/network.js';
import { runProgram } from '../../fabric-network/programs.js';
import { fabricSource } from '../../src/audit/verify/source.js';
import { verifyLedger } from '../../src/audit/verify/verify-ledger.js';
import { openGatewayStore } from '../../src/bsp/storage/store.js';
import { withLedger } from '../../src/deployment/party.js';
import { FabricConnection } from '../../src/ledger/fabric/connection.js';
import { FabricLedger } from '../../src/ledger/fabric/fabric-ledger.js';
import { Outbox } from '../../src/ledger/outbox.js';
import { systemClock } from '../../src/runtime/clock.js';
import { systemSecrets } from '../../src/runtime/random.js';
import { retry, waitUntil } from '../../src/runtime/wait.js';
import { activated } from '../helpers/activated.js';
import { Authority, signWith } from '../helpers/authority.js';
import { quiet, tempDir } from '../helpers/basics.js';
import { getSecurely, writeCertificate } from '../helpers/certificates.js';
import { afrr, startBsp } from '../helpers/cli.js';
import { describeOnFabric, programs, startNetwork } from '../helpers/fabric.js';
import { MINUTE } from '../helpers/rig.js';
import { expectStatementsToEqual } from '../helpers/statements.js';

const read = (path) => readFileSync(path, 'utf8');

describeOnFabric("a consortium's network, with small blocks and a revoked certificate", () => {
  let [network, layout, authority, revoked] = [];
  const peerOf = (name) => layout.peers.find((peer) => peer.name === name);

  async function found(given) {
    layout = given;
    mkdirSync(layout.root, { recursive: true });
    await foundNetwork(layout, programs);
    const { mspDir } = peerOf('dso');
    const ca = join(mspDir, '../ca');
    authority = await Authority.of(
      ...[/cert/, /_sk/].map((name) =>
        read(
          join(
            ca,
            readdirSync(ca).find((file) => name.test(file)),
          ),
        ),
      ),
    );
    revoked = await authority.issue('CN=old, OU=peer');
    mkdirSync(join(mspDir, 'crls'));
    writeFileSync(join(mspDir, 'crls/crl.pem'), await authority.revocationOf(revoked));
    const configtx = join(layout.root, 'configtx.yaml');
    writeFileSync(configtx, read(configtx).replace('48 MB', '100 KB').replace('8 MB', '64 KB'));
    await runProgram(programs, 'configtxgen', [
      '-configPath',
      layout.root,
      '-profile',
      'afrr',
      '-channelID',
      'afrr',
      '-outputBlock',
      genesisPath(layout),
    ]);
  }

  beforeAll(async () => {
    network = await startNetwork('raft', undefined, found);
  });
  afterAll(() => network?.remove());

  function ledgerOf(party, changes) {
    const ledger = new FabricLedger({ ...localSettings(network.dir, party), ...changes });
    onTestFinished(() => ledger.close());
    return ledger;
  }
  const check = (options) => verifyLedger(fabricSource(ledgerOf('auditor'), 'afrr'), options);

  test('a backup starts on an empty machine, with TLS, and its statements equal the ledger', async () => {
    const elsewhere = tempDir();
    const certificate = await writeCertificate(elsewhere, 'gateway.example');
    const { profile } = localSettings(network.dir, 'bsp1');
    const named = JSON.parse(read(profile));
    for (const peer of Object.values(named.peers))
      peer.tlsCACerts = { path: relative(join(profile, '..'), peerOf('bsp1').tls.ca) };
    writeFileSync(profile, JSON.stringify(named));
    const rig = await activated([], {
      dir: network.dir,
      ledger: 'fabric',
      gateway: { http: { tls: { ...certificate.files, port: 0 } } },
    });
    const backup = join(tempDir(), 'backup');
    expect((await afrr('backup', backup, '--dir', rig.dir)).code).toBe(0);
    await rig.run(2 * MINUTE);
    rig.fleet.chargers[0].connectors[0].unplug();
    await rig.run(2 * MINUTE);
    await rig.stopTso();
    await rig.stopGateway();
    rmSync(elsewhere, { recursive: true });

    const fresh = join(tempDir(), 'fresh');
    expect((await afrr('restore', backup, '--dir', fresh, '--json')).json()).toMatchObject({ closedSessions: 5 });
    const bsp = await startBsp(fresh);
    await retry(
      async () => expect(JSON.parse((await getSecurely(`${bsp.httpsUrl}/readyz`, certificate)).text).ok).toBe(true),
      30_000,
    );
    const months = ['2026-01', new Date().toISOString().slice(0, 7)];
    await withLedger(fresh, 'auditor', (ledger) => expectStatementsToEqual(ledger, fresh, ...months));
    const verified = await getSecurely(`${bsp.httpsUrl}/api/audit/verify`, certificate, rig.auditorToken);
    expect(JSON.parse(verified.text)).toMatchObject({ ok: true, ledger: 'fabric' });
    await bsp.stop();
  });

  test('the check agrees with the peers on odd endorsements and envelopes, also when it goes on from an earlier one', async () => {
    const statePath = join(tempDir(), 'state.db');
    const before = await check({ statePath });
    const connection = await FabricConnection.open({ ...localSettings(network.dir, 'tso'), waitFor: 'all' });
    onTestFinished(() => connection.close());
    const [channel, identity] = [connection.network.getChannel(), connection.identity()];
    let ispStartMs = Date.UTC(2026, 5, 1);
    /** The TSO's own peer endorses, and the second endorsement is made by hand. */
    const endorsed = async () => {
      ispStartMs += MINUTE;
      const proposal = channel.newEndorsement('afrr');
      proposal.build(identity, {
        fcn: 'logPrices',
        args: [systemSecrets(), JSON.stringify({ ispStartMs, upCentsPerMWh: 1, downCentsPerMWh: 1 }), ''],
      });
      proposal.sign(identity);
      const [own] = (await proposal.send({ targets: connection.ownPeers() })).responses;
      const commitWith = ({ pem, key }, half) => {
        const endorser = Buffer.from(
          fabricProtos.msp.SerializedIdentity.encode({ mspid: 'DsoMSP', id_bytes: pem }).finish(),
        );
        const signature = signWith(key, Buffer.concat([own.payload, endorser]), half);
        proposal._proposalResponses = [own, { ...own, endorsement: { endorser, signature } }];
        return connection.commit(proposal, identity);
      };
      return { proposal, commitWith };
    };
    const codeWith = async (...signer) => (await endorsed()).commitWith(...signer);
    const good = await authority.issue('CN=good, OU=peer');
    const expired = await authority.issue('CN=expired, OU=peer', { notAfter: new Date(Date.now() - 30_000) });
    const early = await authority.issue('CN=early, OU=peer', { notBefore: new Date(2020, 0) });
    expect([await codeWith(good), await codeWith(expired)]).toEqual(['VALID', 'VALID']);
    for (const signer of [[good, 'high'], [revoked], [early], [await authority.issue('CN=both, OU=peer, OU=client')]])
      expect(await codeWith(...signer)).toBe('ENDORSEMENT_POLICY_FAILURE');
    const twice = await endorsed();
    await twice.commitWith(revoked);
    await twice.commitWith(good).catch(() => undefined);
    const swapped = await endorsed();
    swapped.proposal._action.proposal.payload = (await endorsed()).proposal._action.proposal.payload;
    expect(await swapped.commitWith(good)).toBe('INVALID_ENDORSER_TRANSACTION');

    const whole = await check();
    expect(whole).toMatchObject({ fault: null, entries: before.entries + 9, transactions: before.transactions + 2 });
    expect(await check({ statePath })).toEqual({ ...whole, entriesBefore: before.entries });
  });

  test('a transaction that no block can hold is set aside with its reason, and the outbox goes on', async () => {
    const database = openGatewayStore(':memory:', 'create');
    const outbox = new Outbox({
      database,
      ledger: ledgerOf('bsp2'),
      clock: systemClock,
      secrets: systemSecrets,
      logger: quiet,
    });
    onTestFinished(() => outbox.stop());
    for (const length of [200, 1])
      outbox.add('logSessions', {
        events: Array.from({ length }, () => ({ kind: 'handshake', pseudonym: systemSecrets(), atMs: 1 })),
      });
    await waitUntil(() => outbox.status().pending === 0, 60_000, 'the outbox', 100);
    expect(database.all('SELECT refusal FROM outbox')).toEqual([
      { refusal: expect.stringMatching(/AbsoluteMaxBytes is 102400/) },
    ]);
  });

  test('when the chaincode of the first own peer is down, the second answers', async () => {
    // Each organisation here has one peer, so the profile claims another's.
    const peers = Object.fromEntries(
      ['dso', 'bsp2']
        .map(peerOf)
        .map(({ port, tls }) => [
          `localhost:${port}`,
          { url: `grpcs://localhost:${port}`, tlsCACerts: { path: tls.ca } },
        ]),
    );
    const names = Object.keys(peers);
    const channels = { afrr: { peers: Object.fromEntries(names.map((name) => [name, {}])) } };
    const profile = join(tempDir(), 'profile.json');
    writeFileSync(
      profile,
      JSON.stringify({
        name: 'two',
        client: { organization: 'own' },
        organizations: { own: { mspid: 'Bsp2MSP', peers: names } },
        channels,
        peers,
      }),
    );
    const connection = await FabricConnection.open({ ...localSettings(network.dir, 'bsp2'), profile });
    onTestFinished(() => connection.close());
    expect(connection.ownPeers().map(({ name }) => name)).toEqual(names);
    await network.processes.stop('chaincode-dso');
    expect(JSON.parse(await connection.evaluate('afrr', 'listParties', ['{}'])).length).toBeGreaterThan(3);
    expect(connection.lastPeer).toBe(names[1]);
    await network.up();
  });

  test('a peer that demands mutual TLS serves the party that has a client certificate', async () => {
    const { nodeDir, tls, userMspDir } = peerOf('bsp2');
    const variables = {
      FABRIC_CFG_PATH: nodeDir,
      CORE_PEER_TLS_CLIENTAUTHREQUIRED: 'true',
      CORE_PEER_TLS_CLIENTROOTCAS_FILES: tls.ca,
    };
    await network.processes.stop('peer-bsp2');
    await network.processes.start(
      'peer-bsp2',
      { file: join(programs.dir, 'peer'), args: ['node', 'start'], cwd: nodeDir, variables },
      false,
    );
    const [certFile, keyFile] = ['crt', 'key'].map((end) => join(userMspDir('User1'), `../tls/client.${end}`));
    const ledger = ledgerOf('bsp2', { clientTls: { certFile, keyFile } });
    const argsJson = JSON.stringify({ events: [{ kind: 'handshake', pseudonym: systemSecrets(), atMs: 1 }] });
    await retry(() => ledger.submit({ id: 'mutual', name: 'logSessions', argsJson }), 90_000);
    await expect(ledgerOf('bsp2').query('listParties', {})).rejects.toMatchObject({ name: 'LedgerUnreachable' });
  });
});
