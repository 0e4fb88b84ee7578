import { randomUUID } from 'node:crypto';
import grpc from '@grpc/grpc-js';
import protos from '@hyperledger/fabric-protos';
import selfsigned from 'selfsigned';
import { Refusal } from '../../chaincode/contract/core/refusal.js';

const { common, ledger, msp, peer } = protos;
const { Type } = peer.ChaincodeMessage;

/** A peer's side of the chaincode protocol, with the state in memory and one transaction at a time. */
export class MockPeer {
  state = new Map();
  events = [];
  turn = Promise.resolve();

  static async connect(address) {
    const mock = new MockPeer();
    mock.certificate = (await selfsigned.generate([{ name: 'commonName', value: 'client' }], { keyType: 'ec' })).cert;
    mock.client = new peer.ChaincodeClient(address, grpc.credentials.createInsecure());
    mock.stream = mock.client.connect().on('error', () => {});
    mock.incoming = mock.stream[Symbol.asyncIterator]();
    const { value: register } = await mock.incoming.next();
    mock.packageId = peer.ChaincodeID.deserializeBinary(register.getPayload_asU8()).getName();
    mock.send(Type.REGISTERED);
    mock.send(Type.READY);
    return mock;
  }

  close() {
    this.stream.cancel();
    this.client.close();
  }

  ledgerOf(mspId) {
    const invoke = (...args) => {
      const result = this.turn.then(() => this.invoke(mspId, args));
      this.turn = result.catch(() => {});
      return result;
    };
    return {
      submit: ({ id, name, argsJson, afterId = '' }) => invoke(name, id, argsJson, afterId),
      query: (name, args) => invoke(name, JSON.stringify(args)),
    };
  }

  send(type, txId = '', payload = new Uint8Array(), proposal = undefined) {
    this.stream.write(
      new peer.ChaincodeMessage()
        .setType(type)
        .setTxid(txId)
        .setChannelId('afrr')
        .setPayload(payload)
        .setProposal(proposal),
    );
  }

  proposalBy(mspId) {
    const creator = new msp.SerializedIdentity().setMspid(mspId).setIdBytes(Buffer.from(this.certificate));
    const signatureHeader = new common.SignatureHeader()
      .setCreator(creator.serializeBinary())
      .setNonce(Buffer.alloc(24));
    const channelHeader = new common.ChannelHeader().setChannelId('afrr');
    const header = new common.Header()
      .setSignatureHeader(signatureHeader.serializeBinary())
      .setChannelHeader(channelHeader.serializeBinary());
    const payload = new peer.ChaincodeProposalPayload().setInput(Buffer.from('-'));
    const proposal = new peer.Proposal().setHeader(header.serializeBinary()).setPayload(payload.serializeBinary());
    return new peer.SignedProposal().setProposalBytes(proposal.serializeBinary());
  }

  async invoke(mspId, args) {
    const txId = randomUUID();
    const writes = new Map();
    const input = new peer.ChaincodeInput().setArgsList(args.map((arg) => Buffer.from(arg)));
    this.send(Type.TRANSACTION, txId, input.serializeBinary(), this.proposalBy(mspId));
    for (;;) {
      const { value: message } = await this.incoming.next();
      const payload = message.getPayload_asU8();
      if (message.getType() !== Type.COMPLETED) {
        this.send(Type.RESPONSE, txId, this.serve(message.getType(), payload, writes));
        continue;
      }
      const response = peer.Response.deserializeBinary(payload);
      if (response.getStatus() >= 400)
        throw Refusal.fromMessage(response.getMessage()) ?? new Error(response.getMessage());
      for (const [key, value] of writes) this.state.set(key, value);
      if (message.hasChaincodeEvent())
        this.events.push(JSON.parse(Buffer.from(message.getChaincodeEvent().getPayload_asU8())));
      return JSON.parse(Buffer.from(response.getPayload_asU8()));
    }
  }

  serve(type, payload, writes) {
    if (type === Type.GET_STATE) return this.state.get(peer.GetState.deserializeBinary(payload).getKey());
    if (type === Type.QUERY_STATE_CLOSE) return new peer.QueryResponse().serializeBinary();
    if (type === Type.PUT_STATE) {
      const put = peer.PutState.deserializeBinary(payload);
      writes.set(put.getKey(), put.getValue_asU8());
      return undefined;
    }
    if (type !== Type.GET_STATE_BY_RANGE)
      throw new Error(`the chaincode sent message type ${type}: ${Buffer.from(payload)}`);
    const range = peer.GetStateByRange.deserializeBinary(payload);
    const keys = [...this.state.keys()].filter((key) => key >= range.getStartkey() && key < range.getEndkey()).sort();
    const entries = keys.map((key) =>
      new ledger.queryresult.KV().setKey(key).setValue(this.state.get(key)).serializeBinary(),
    );
    return new peer.QueryResponse()
      .setResultsList(entries.map((bytes) => new peer.QueryResultBytes().setResultbytes(bytes)))
      .serializeBinary();
  }
}
