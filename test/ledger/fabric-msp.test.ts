import { X509Certificate } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fabricProtos from 'fabric-protos';
import { expect, test } from 'vitest';
import { hasSigned, Msp } from '../../src/audit/verify/fabric-msp.js';
import { readProfile } from '../../src/ledger/fabric/profile.js';
import { Authority, signWith } from '../helpers/authority.js';
import { tempDir } from '../helpers/basics.js';

const { MEMBER, PEER, CLIENT } = fabricProtos.common.MSPRole.MSPRoleType;
const unit = (name) => ({ organizational_unit_identifier: name });

function mspOf(authority, fields = {}) {
  const root = Buffer.from(authority.certificate.toString());
  const msp = new Msp(fabricProtos.msp.FabricMSPConfig.create({ name: 'Org', root_certs: [root], ...fields }));
  return ({ pem }) => msp.admit(new X509Certificate(pem));
}

test("a role goes by the organisation's own name for its unit", async () => {
  const authority = await Authority.create();
  const nodeUnits = { enable: true, peer_ou_identifier: unit('Knoten, Nord'), client_ou_identifier: unit('app') };
  const admit = mspOf(authority, { fabric_node_ous: nodeUnits });
  const rolesOf = async (...units) => {
    const member = admit(await authority.issue([{ CN: ['x'] }, ...units.map((name) => ({ OU: [name] }))]));
    return member && [...member.roles];
  };
  expect(await rolesOf('Knoten, Nord')).toEqual([MEMBER, PEER]);
  expect(await rolesOf('app', 'sales')).toEqual([MEMBER, CLIENT]);
  expect([await rolesOf('peer'), await rolesOf('app', 'Knoten, Nord')]).toEqual([null, null]);
  expect([...mspOf(authority)(await authority.issue('CN=x, OU=peer')).roles]).toEqual([MEMBER]);
});

test('a certificate is out when its own authority has revoked it, and a signature when its s is the high one', async () => {
  const [authority, other] = [await Authority.create(), await Authority.create()];
  const [revoked, kept] = [await authority.issue('CN=a'), await authority.issue('CN=b')];
  const admit = mspOf(authority, {
    revocation_list: [await authority.revocationOf(revoked), await other.revocationOf(kept)],
  });
  expect([admit(revoked), admit(await other.issue('CN=b'))]).toEqual([null, null]);
  for (let i = 0; i < 20; i++) {
    const data = Buffer.from([i]);
    expect(['low', 'high'].map((half) => hasSigned(admit(kept), data, signWith(kept.key, data, half)))).toEqual([
      true,
      false,
    ]);
  }
});

test("a profile's certificate is looked for beside the profile", () => {
  const dir = tempDir();
  mkdirSync(join(dir, 'tls'));
  writeFileSync(join(dir, 'tls/ca.crt'), 'the certificate');
  const read = (path) => {
    writeFileSync(join(dir, 'profile.yaml'), `peers:\n  one: { tlsCACerts: { path: ${path} } }`);
    return readProfile(join(dir, 'profile.yaml'));
  };
  expect(read('tls/ca.crt').peers.one.tlsCACerts).toEqual({ pem: 'the certificate' });
  expect(() => read('tls/gone.crt')).toThrow(`${join(dir, 'tls/gone.crt')}: no such file`);
});
