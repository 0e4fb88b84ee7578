import fabricProtos from 'fabric-protos';

const { common, msp, orderer, protos } = fabricProtos;
const NO_BYTES = new Uint8Array();

const text = (bytes: Uint8Array): string => Buffer.from(bytes).toString();

/** A valid transaction of one chaincode. */
export interface BlockTransaction {
  readonly txId: string;
  readonly mspId: string;
  /** The function's name, then its arguments. */
  readonly args: readonly string[];
  /** Empty when it emitted none. */
  readonly event: string;
}

export function heightOf(chainInfo: Uint8Array): number {
  return Number(common.BlockchainInfo.decode(chainInfo).height.toString());
}

export function consensusTypeOf(channelConfig: Uint8Array): string {
  const value = common.Config.decode(channelConfig).channel_group?.groups?.Orderer?.values?.ConsensusType?.value;
  return orderer.ConsensusType.decode(value ?? NO_BYTES).type;
}

/** A block also holds the transactions that validation threw out; they changed nothing, and are left out here. */
export function transactionsIn(blockBytes: Uint8Array, chaincode: string): BlockTransaction[] {
  const block = common.Block.decode(blockBytes);
  const codes = block.metadata?.metadata?.[common.BlockMetadataIndex.TRANSACTIONS_FILTER] ?? NO_BYTES;
  return (block.data?.data ?? []).flatMap((envelope, index) => {
    if (codes[index] !== protos.TxValidationCode.VALID) return [];
    const payload = common.Payload.decode(common.Envelope.decode(envelope).payload);
    const header = common.ChannelHeader.decode(payload.header?.channel_header ?? NO_BYTES);
    if (header.type !== common.HeaderType.ENDORSER_TRANSACTION) return [];

    const action = protos.ChaincodeActionPayload.decode(
      protos.Transaction.decode(payload.data).actions[0]?.payload ?? NO_BYTES,
    );
    const response = protos.ProposalResponsePayload.decode(action.action?.proposal_response_payload ?? NO_BYTES);
    const result = protos.ChaincodeAction.decode(response.extension);
    if (result.chaincode_id?.name !== chaincode) return [];
    const { input } = protos.ChaincodeProposalPayload.decode(action.chaincode_proposal_payload);
    const { creator } = common.SignatureHeader.decode(payload.header?.signature_header ?? NO_BYTES);
    return {
      txId: header.tx_id,
      mspId: msp.SerializedIdentity.decode(creator).mspid,
      args: (protos.ChaincodeInvocationSpec.decode(input).chaincode_spec?.input?.args ?? []).map(text),
      event: text(protos.ChaincodeEvent.decode(result.events).payload),
    };
  });
}
