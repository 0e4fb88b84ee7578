import { createHash } from 'node:crypto';
import fabricProtos from 'fabric-protos';

const { common, kvrwset, msp, orderer, protos, rwset } = fabricProtos;
export const NO_BYTES: Uint8Array = new Uint8Array();

export const text = (bytes: Uint8Array): string => Buffer.from(bytes).toString();
/** Protobuf gives a 64-bit number as an object. */
export const numberOf = (value: { toString(): string } | null | undefined): number => Number(value?.toString() ?? 0);

export interface Signed {
  /** A serialised identity. */
  readonly signer: Uint8Array;
  readonly data: Uint8Array;
  readonly signature: Uint8Array;
}

export interface BlockTransaction {
  readonly index: number;
  /** As the peer marked it. No hash or signature covers this. */
  readonly validation: string;
  readonly txId: string;
  readonly chaincode: string;
  readonly mspId: string;
  /** The function's name, then its arguments. */
  readonly args: readonly string[];
  /** Empty when it emitted none. */
  readonly event: string;
  /** Why its parts do not belong together, or null. */
  readonly malformation: string | null;
  readonly envelope: Signed;
  readonly endorsements: readonly Signed[];
  /** By namespace. */
  readonly effects: ReadonlyMap<string, fabricProtos.kvrwset.KVRWSet>;
}

export interface Block {
  readonly number: number;
  readonly previousHash: string;
  /** What the orderers sign, and what the next block names by its hash. */
  readonly header: Buffer;
  readonly hash: string;
  readonly matchesDataHash: boolean;
  readonly signatures: Uint8Array;
  readonly config: fabricProtos.common.IConfigGroup | null;
  readonly transactions: readonly BlockTransaction[];
}

export function heightOf(chainInfo: Uint8Array): number {
  return numberOf(common.BlockchainInfo.decode(chainInfo).height);
}

export interface Ordering {
  readonly isBft: boolean;
  /** Of a transaction with its signature. */
  readonly maxBytes: number;
}

export function orderingOf(channelConfig: Uint8Array): Ordering {
  const values = common.Config.decode(channelConfig).channel_group?.groups?.Orderer?.values;
  return {
    isBft: orderer.ConsensusType.decode(values?.ConsensusType?.value ?? NO_BYTES).type === 'BFT',
    maxBytes: orderer.BatchSize.decode(values?.BatchSize?.value ?? NO_BYTES).absolute_max_bytes,
  };
}

const sha256 = (bytes: Uint8Array): Buffer => createHash('sha256').update(bytes).digest();

/** Fabric hashes a header as ASN.1: a sequence of the number and two octet strings, all shorter than 128 bytes. */
function headerBytes(number: number, previousHash: Uint8Array, dataHash: Uint8Array): Buffer {
  const field = (tag: number, bytes: Uint8Array): Buffer => Buffer.concat([Buffer.of(tag, bytes.length), bytes]);
  const digits = number
    .toString(16)
    .replace(/^(.(..)*)$/, '0$1')
    .replace(/^[89a-f]/, '00$&');
  return field(0x30, Buffer.concat([field(2, Buffer.from(digits, 'hex')), field(4, previousHash), field(4, dataHash)]));
}

export function decodeBlock(bytes: Uint8Array): Block {
  const block = common.Block.decode(bytes);
  const [envelopes, metadata] = [block.data?.data ?? [], block.metadata?.metadata ?? []];
  const [previous, dataHash] = [block.header?.previous_hash ?? NO_BYTES, block.header?.data_hash ?? NO_BYTES];
  const number = numberOf(block.header?.number);
  const header = headerBytes(number, previous, dataHash);
  const codes = metadata[common.BlockMetadataIndex.TRANSACTIONS_FILTER] ?? NO_BYTES;
  let config: Block['config'] = null;
  const transactions = envelopes.flatMap((envelopeBytes, index) => {
    const validation = protos.TxValidationCode[codes[index] ?? -1] ?? 'unmarked';
    try {
      const envelope = common.Envelope.decode(envelopeBytes);
      const payload = common.Payload.decode(envelope.payload);
      const { type, tx_id: txId } = common.ChannelHeader.decode(payload.header?.channel_header ?? NO_BYTES);
      if (type === common.HeaderType.CONFIG)
        config = common.ConfigEnvelope.decode(payload.data).config?.channel_group ?? null;
      return type === common.HeaderType.ENDORSER_TRANSACTION
        ? { index, validation, txId, ...contentOf(envelope, payload) }
        : [];
    } catch (error) {
      // Any member can have rubbish ordered.
      if (validation === 'VALID') throw error;
      return [];
    }
  });
  return {
    number,
    previousHash: Buffer.from(previous).toString('hex'),
    header,
    hash: sha256(header).toString('hex'),
    matchesDataHash: sha256(Buffer.concat(envelopes)).equals(dataHash),
    signatures: metadata[common.BlockMetadataIndex.SIGNATURES] ?? NO_BYTES,
    config,
    transactions,
  };
}

function contentOf(
  envelope: fabricProtos.common.Envelope,
  payload: fabricProtos.common.Payload,
): Omit<BlockTransaction, 'index' | 'validation' | 'txId'> {
  const action = protos.ChaincodeActionPayload.decode(
    protos.Transaction.decode(payload.data).actions[0]?.payload ?? NO_BYTES,
  );
  const response = action.action?.proposal_response_payload ?? NO_BYTES;
  const result = protos.ChaincodeAction.decode(protos.ProposalResponsePayload.decode(response).extension);
  const { input } = protos.ChaincodeProposalPayload.decode(action.chaincode_proposal_payload);
  const { creator } = common.SignatureHeader.decode(payload.header?.signature_header ?? NO_BYTES);
  const sets = rwset.TxReadWriteSet.decode(result.results).ns_rwset;
  return {
    chaincode: result.chaincode_id?.name ?? '',
    mspId: msp.SerializedIdentity.decode(creator).mspid,
    args: (protos.ChaincodeInvocationSpec.decode(input).chaincode_spec?.input?.args ?? []).map(text),
    event: text(protos.ChaincodeEvent.decode(result.events).payload),
    malformation: malformationIn(payload, action),
    envelope: { signer: creator, data: envelope.payload, signature: envelope.signature },
    endorsements: (action.action?.endorsements ?? []).map(({ endorser, signature }) => ({
      signer: endorser ?? NO_BYTES,
      data: Buffer.concat([response, endorser ?? NO_BYTES]),
      signature: signature ?? NO_BYTES,
    })),
    effects: new Map(sets.map((set) => [set.namespace ?? '', kvrwset.KVRWSet.decode(set.rwset ?? NO_BYTES)])),
  };
}

function malformationIn(
  { header, data }: fabricProtos.common.Payload,
  action: fabricProtos.protos.ChaincodeActionPayload,
): string | null {
  const [channelHeader, signatureHeader] = [header?.channel_header ?? NO_BYTES, header?.signature_header ?? NO_BYTES];
  const { tx_id: txId, epoch } = common.ChannelHeader.decode(channelHeader);
  const { nonce, creator } = common.SignatureHeader.decode(signatureHeader);
  const hashOf = (...parts: Uint8Array[]): Buffer => sha256(Buffer.concat(parts.map((part) => Buffer.from(part))));
  if (txId !== hashOf(nonce, creator).toString('hex') || nonce.length === 0 || numberOf(epoch) !== 0)
    return 'its header is false';
  const { actions } = protos.Transaction.decode(data);
  if (actions.length !== 1) return 'it does not have one action';
  const endorsed = protos.ProposalResponsePayload.decode(action.action?.proposal_response_payload ?? NO_BYTES);
  const proposed = hashOf(channelHeader, actions[0]?.header ?? NO_BYTES, action.chaincode_proposal_payload);
  return proposed.equals(Buffer.from(endorsed.proposal_hash)) ? null : 'it is not the proposal that was endorsed';
}

/** A block also holds the transactions that validation threw out; they changed nothing, and are left out here. */
export function transactionsIn(blockBytes: Uint8Array, chaincode: string): BlockTransaction[] {
  return decodeBlock(blockBytes).transactions.filter(
    (one) => one.validation === 'VALID' && one.chaincode === chaincode,
  );
}
