import { X509Certificate } from 'node:crypto';
import fabricProtos from 'fabric-protos';
import protobuf from 'protobufjs';
import { type Block, NO_BYTES, type Signed } from '../../ledger/fabric/blocks.js';
import { hasSigned, type Member, Msp, nameOf } from './fabric-msp.js';

const { common, msp } = fabricProtos;
type Group = fabricProtos.common.IConfigGroup;

/** The few fields that BFT added after fabric-protos was last released. */
const { root: BFT } = protobuf.parse(`syntax = "proto3";
  message Signature { bytes creator = 1; bytes signature = 2; bytes numbered = 3; }
  message Signatures { bytes value = 1; repeated Signature signatures = 2; }
  message Numbered { uint32 id = 1; }
  message Consenter { uint32 id = 1; string mspid = 4; bytes certificate = 5; }
  message Consenters { repeated Consenter all = 1; }`);
const decode = <Message>(type: string, bytes: Uint8Array): Message => BFT.lookupType(type).decode(bytes) as Message;

/** Who belongs to a channel and what its policies ask, by its latest configuration block. */
export class Members {
  private readonly organisations = new Map<string, Msp>();
  private readonly known = new Map<string, Member | null>();

  constructor(private readonly channel: Group) {
    for (const section of Object.values(channel.groups ?? {})) {
      for (const organisation of Object.values(section.groups ?? {})) {
        const config = msp.FabricMSPConfig.decode(
          msp.MSPConfig.decode(organisation.values?.MSP?.value ?? NO_BYTES).config,
        );
        this.organisations.set(config.name, new Msp(config));
      }
    }
  }

  /** The members among these whose signatures are true, each once. */
  signers(signatures: readonly Signed[]): Member[] {
    const members = signatures.flatMap(({ signer, data, signature }) => {
      const member = this.memberOf(signer);
      return member && hasSigned(member, data, signature) ? member : [];
    });
    return [...new Map(members.map((member) => [`${member.mspId}/${member.name}`, member])).values()];
  }

  /** Under Raft one orderer signs a block; under BFT a quorum must. */
  hasOrdered({ header, signatures: bytes }: Block): boolean {
    const ordering = this.channel.groups?.Orderer;
    type Consenters = { all: { id: number; mspid: string; certificate: Uint8Array }[] };
    const { all } = decode<Consenters>('Consenters', ordering?.values?.Orderers?.value ?? NO_BYTES);
    type Signatures = { value: Uint8Array; signatures: Record<'creator' | 'signature' | 'numbered', Uint8Array>[] };
    const { value, signatures } = decode<Signatures>('Signatures', bytes);
    const signed = signatures.map(({ creator, signature, numbered }) => {
      const consenter = all.find(({ id }) => id === decode<{ id: number }>('Numbered', Buffer.from(numbered)).id);
      const signer = consenter
        ? msp.SerializedIdentity.encode({ mspid: consenter.mspid, id_bytes: consenter.certificate }).finish()
        : common.SignatureHeader.decode(Buffer.from(creator)).creator;
      return {
        signer,
        signature,
        data: Buffer.concat([value, consenter ? numbered : creator, header].map((part) => Buffer.from(part))),
      };
    });
    return this.meets('/Channel/Orderer/BlockValidation', this.signers(signed));
  }

  /** `policy` is a path in the configuration, or a signature policy itself. */
  meets(policy: string | fabricProtos.common.ISignaturePolicyEnvelope, signers: readonly Member[]): boolean {
    if (typeof policy !== 'string') return meetsRule(policy.rule ?? {}, policy.identities ?? [], new Set(signers));
    const path = policy.split('/').slice(2);
    const name = path.pop() ?? '';
    return this.meetsIn(
      path.reduce<Group | undefined>((group, step) => group?.groups?.[step], this.channel),
      name,
      signers,
    );
  }

  private meetsIn(group: Group | undefined, name: string, signers: readonly Member[]): boolean {
    const policy = group?.policies?.[name]?.policy;
    if (!policy?.value) return false;
    if (policy.type === common.Policy.PolicyType.SIGNATURE)
      return this.meets(common.SignaturePolicyEnvelope.decode(policy.value), signers);
    const { rule, sub_policy: subPolicy } = common.ImplicitMetaPolicy.decode(policy.value);
    const groups = Object.values(group?.groups ?? {});
    const { ANY, ALL } = common.ImplicitMetaPolicy.Rule;
    const needed = rule === ANY ? 1 : rule === ALL ? groups.length : Math.floor(groups.length / 2) + 1;
    return groups.filter((part) => this.meetsIn(part, subPolicy, signers)).length >= needed;
  }

  private memberOf(identity: Uint8Array): Member | null {
    const key = Buffer.from(identity).toString('base64');
    if (!this.known.has(key)) this.known.set(key, this.admit(identity));
    return this.known.get(key) ?? null;
  }

  private admit(identity: Uint8Array): Member | null {
    try {
      const { mspid: mspId, id_bytes: pem } = msp.SerializedIdentity.decode(identity);
      return this.organisations.get(mspId)?.admit(new X509Certificate(pem)) ?? null;
    } catch {
      return null;
    }
  }
}

/** Each signer meets one principal at most, and is then taken out of `unused`. */
function meetsRule(
  rule: fabricProtos.common.ISignaturePolicy,
  principals: readonly fabricProtos.common.IMSPPrincipal[],
  unused: Set<Member>,
): boolean {
  if (!rule.n_out_of) {
    const principal = principals[rule.signed_by ?? 0];
    const signer = principal && [...unused].find((member) => isPrincipal(member, principal));
    return signer !== undefined && unused.delete(signer);
  }
  let met = 0;
  for (const part of rule.n_out_of.rules ?? []) {
    const left = new Set(unused);
    if (!meetsRule(part, principals, left)) continue;
    met += 1;
    for (const member of unused) if (!left.has(member)) unused.delete(member);
  }
  return met >= (rule.n_out_of.n ?? 0);
}

function isPrincipal(
  { mspId, name, roles, units }: Member,
  { principal_classification: kind, principal }: fabricProtos.common.IMSPPrincipal,
): boolean {
  if (kind === common.MSPPrincipal.Classification.IDENTITY) {
    const { id_bytes: pem } = msp.SerializedIdentity.decode(principal ?? NO_BYTES);
    return nameOf(new X509Certificate(pem)) === name;
  }
  if (kind === common.MSPPrincipal.Classification.ORGANIZATION_UNIT) {
    const unit = common.OrganizationUnit.decode(principal ?? NO_BYTES);
    return unit.msp_identifier === mspId && units.includes(unit.organizational_unit_identifier);
  }
  const { msp_identifier: wanted, role } = common.MSPRole.decode(principal ?? NO_BYTES);
  return wanted === mspId && roles.has(role);
}
