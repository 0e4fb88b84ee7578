import { verify, X509Certificate } from 'node:crypto';
import fabricProtos from 'fabric-protos';
import { RevocationList } from './revocation-list.js';

const { MSPRoleType: Role } = fabricProtos.common.MSPRole;
type Role = fabricProtos.common.MSPRole.MSPRoleType;
type Unit = fabricProtos.msp.IFabricOUIdentifier;

/** The orders of the curves that Fabric takes. */
const CURVE_ORDERS: Readonly<Record<string, bigint>> = {
  prime256v1: 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n,
  secp384r1: 0xffffffffffffffffffffffffffffffffffffffffffffffffc7634d81f4372ddf581a0db248b0a77aecec196accc52973n,
};

export interface Member {
  readonly mspId: string;
  /** The same for every encoding of the certificate. */
  readonly name: string;
  readonly certificate: X509Certificate;
  readonly roles: ReadonlySet<Role>;
  readonly units: readonly string[];
}

export function nameOf({ issuer, serialNumber, publicKey }: X509Certificate): string {
  return `${issuer}/${serialNumber}/${publicKey.export({ type: 'spki', format: 'der' }).toString('base64')}`;
}

/** Of the two ECDSA signatures that are equally true, Fabric takes only the one with the lower s. */
export function hasSigned({ certificate: { publicKey } }: Member, data: Uint8Array, signature: Uint8Array): boolean {
  if (publicKey.asymmetricKeyType === 'ed25519') return verify(null, data, publicKey, signature);
  if (!verify('sha256', data, publicKey, signature)) return false;
  const order = CURVE_ORDERS[publicKey.asymmetricKeyDetails?.namedCurve ?? ''];
  // True, so it is strict DER: two bytes of sequence, then r and s, each after a tag and a length.
  const s = Buffer.from(signature).subarray(4 + (signature[3] ?? 0) + 2);
  return order === undefined || BigInt(`0x${s.toString('hex')}`) <= order / 2n;
}

/** One organisation's rules for who belongs to it, as a peer applies them when it validates a block. */
export class Msp {
  private readonly authorities: X509Certificate[];
  private readonly revocations: RevocationList[];
  private readonly admins: Set<string>;

  constructor(private readonly config: fabricProtos.msp.FabricMSPConfig) {
    this.authorities = [...config.root_certs, ...config.intermediate_certs].map((pem) => new X509Certificate(pem));
    this.revocations = config.revocation_list.map((list) => new RevocationList(list));
    this.admins = new Set(config.admins.map((pem) => nameOf(new X509Certificate(pem))));
  }

  /** Validation has no clock, so a certificate's own expiry does not count: only that its issuer was valid at its start. */
  admit(certificate: X509Certificate): Member | null {
    const { authorities, config } = this;
    const issuer = authorities.find((authority) => hasIssued(authority, certificate));
    if (issuer === undefined || certificate.ca) return null;
    if (this.revocations.some((list) => list.revokes(certificate, issuer))) return null;
    const isInnerAuthority = authorities.some(
      (other) => other !== issuer && other.subject !== other.issuer && hasIssued(issuer, other),
    );
    const startMs = Date.parse(certificate.validFrom) + 1_000;
    if (isInnerAuthority || ![issuer, certificate].every((one) => isValidAt(one, startMs))) return null;

    const units = certificate.subject
      .split(/\n| \+ /)
      .flatMap((part) => /^OU=(.*)/.exec(part)?.[1]?.replace(/\\(.)/g, '$1') ?? []);
    const isIn = (unit: Unit | null | undefined): boolean =>
      units.includes(unit?.organizational_unit_identifier ?? '') &&
      (!unit?.certificate?.length || new X509Certificate(unit.certificate).publicKey.equals(issuer.publicKey));
    const required = config.organizational_unit_identifiers;
    if (required.length > 0 && !required.some(isIn)) return null;
    const nodes = config.fabric_node_ous;
    const byRole = [
      [Role.CLIENT, nodes?.client_ou_identifier],
      [Role.PEER, nodes?.peer_ou_identifier],
      [Role.ADMIN, nodes?.admin_ou_identifier],
      [Role.ORDERER, nodes?.orderer_ou_identifier],
    ] as const;
    const roles: Role[] = nodes?.enable ? byRole.filter(([, unit]) => isIn(unit)).map(([role]) => role) : [];
    if (nodes?.enable && roles.length !== 1) return null;
    const name = nameOf(certificate);
    if (this.admins.has(name)) roles.push(Role.ADMIN);
    return { mspId: config.name, name, certificate, units, roles: new Set([Role.MEMBER, ...roles]) };
  }
}

function hasIssued(authority: X509Certificate, certificate: X509Certificate): boolean {
  return certificate.issuer === authority.subject && certificate.verify(authority.publicKey);
}

function isValidAt({ validFrom, validTo }: X509Certificate, tMs: number): boolean {
  return Date.parse(validFrom) <= tMs && tMs <= Date.parse(validTo);
}
