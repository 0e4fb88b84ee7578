import fabricProtos from 'fabric-protos';
import { z } from 'zod';
import { isBalancing } from '../../../chaincode/contracts.js';
import {
  type Block,
  type BlockTransaction,
  decodeBlock,
  NO_BYTES,
  numberOf,
  text,
} from '../../ledger/fabric/blocks.js';
import type { Documents } from '../../runtime/documents.js';
import { messageOf } from '../../runtime/errors.js';
import { Members } from './fabric-members.js';
import type { Chain, Replay } from './replay.js';

const { lifecycle, protos } = fabricProtos;
const linkSchema = z.strictObject({ block: z.string() });
const blockIn = (link: unknown): Block => decodeBlock(Buffer.from(linkSchema.parse(link).block, 'base64'));
const versionOf = (block: number, index: number): number => block * 1_000_000 + index;

/**
 * Checks blocks as a peer would have. A peer's marks of valid and invalid lie outside every hash, so they are
 * worked out anew for the chaincode's transactions. Those of the lifecycle are taken as marked.
 */
export class FabricChain implements Chain {
  private members: Members | null = null;
  private policy: Parameters<Members['meets']>[0] = '/Channel/Application/Endorsement';
  /** Of keys outside the chaincode, by namespace and key. */
  private readonly otherVersions: Documents<number>;
  /** What `members` and `policy` were read from, in base64. */
  private readonly terms: Documents<string>;

  constructor(
    private readonly replay: Replay,
    private readonly chaincode: string,
  ) {
    this.otherVersions = replay.scratch.notes('other-versions');
    this.terms = replay.scratch.notes('terms');
    const [configBlock, validation] = [this.terms.get('config-block'), this.terms.get('validation')];
    if (configBlock) this.members = new Members(blockIn({ block: configBlock }).config ?? {});
    if (validation) this.takePolicy(Buffer.from(validation, 'base64'));
  }

  hashOf(link: unknown): string | null {
    try {
      return blockIn(link).hash;
    } catch {
      return null;
    }
  }

  async take(link: unknown, index: number, previousHash: string): ReturnType<Chain['take']> {
    let block: Block;
    try {
      block = blockIn(link);
      const fault = this.faultInChain(block, index, previousHash);
      if (fault !== null) return { fault: `block ${index}: ${fault}` };
      if (block.config) this.members = new Members(block.config);
    } catch (error) {
      return { fault: `block ${index}: it cannot be read: ${messageOf(error).slice(0, 100)}` };
    }
    if (block.config) this.terms.put('config-block', linkSchema.parse(link).block);
    for (const transaction of block.transactions) {
      const fault = await this.faultIn(transaction, versionOf(index, transaction.index));
      if (fault !== null) return { fault: `block ${index}, transaction ${transaction.txId}: ${fault}` };
    }
    return block;
  }

  private faultInChain(block: Block, index: number, previousHash: string): string | null {
    if (block.number !== index) return `found block ${block.number} in its place`;
    if (block.previousHash !== previousHash) return 'it does not follow the block before it';
    if (!block.matchesDataHash) return 'its content does not match its hash';
    if (this.members === null) return block.config ? null : 'it does not found a channel';
    return this.members.hasOrdered(block) ? null : "it lacks the orderers' signatures";
  }

  private async faultIn(transaction: BlockTransaction, version: number): Promise<string | null> {
    const { validation, effects, mspId, txId, args, event } = transaction;
    const writes = effects.get(this.chaincode)?.writes ?? [];
    const isRepeat = !this.replay.scratch.addTransaction(txId);
    if (isRepeat && validation === 'DUPLICATE_TXID') return null;
    if (writes.length === 0) {
      if (validation === 'VALID') this.noteOthers(transaction, version);
      return null;
    }
    const flaw = this.flawIn(transaction);
    if (validation !== 'VALID')
      return flaw === null ? `it is marked ${validation}, but nothing is wrong with it` : null;
    if (flaw !== null) return `it is marked valid, but ${flaw}`;
    const [name = '', id = '', argsJson = ''] = args;
    const recorded = new Map(writes.map(({ key, value }) => [key ?? '', text(value ?? NO_BYTES)]));
    return this.replay.apply({
      identity: mspId,
      txId,
      // Fabric lets a caller put the contract's name in front.
      name: isBalancing(name) ? name.replace(/^.*:/, '') : name,
      id,
      argsJson,
      version,
      differenceFrom(replayed, replayedEvent): string | null {
        const key = [...recorded.keys(), ...replayed.keys()].find((key) => recorded.get(key) !== replayed.get(key));
        return key === undefined
          ? replayedEvent === event
            ? null
            : 'another event'
          : `another ${key} than was recorded`;
      },
    });
  }

  private flawIn({ envelope, endorsements, effects, malformation }: BlockTransaction): string | null {
    if (malformation !== null) return malformation;
    if (!this.members?.signers([envelope]).length) return "its sender's signature or certificate is false";
    if (!this.members.meets(this.policy, this.members.signers(endorsements)))
      return 'it lacks the endorsements that the policy asks';
    for (const [namespace, { reads }] of effects) {
      for (const { key, version } of reads) {
        const current =
          namespace === this.chaincode
            ? this.replay.scratch.versionOf(key ?? '')
            : this.otherVersions.get(`${namespace}/${key}`);
        if (current !== (version ? versionOf(numberOf(version.block_num), numberOf(version.tx_num)) : undefined))
          return `${key} had changed since it was read`;
      }
    }
    return null;
  }

  private noteOthers({ effects }: BlockTransaction, version: number): void {
    for (const [namespace, { writes }] of effects) {
      for (const { key, value, is_delete: isDeleted } of writes) {
        if (isDeleted) this.otherVersions.delete(`${namespace}/${key}`);
        else this.otherVersions.put(`${namespace}/${key}`, version);
        if (namespace !== '_lifecycle' || key !== `namespaces/fields/${this.chaincode}/ValidationInfo`) continue;
        this.takePolicy(value ?? NO_BYTES);
        this.terms.put('validation', Buffer.from(value ?? NO_BYTES).toString('base64'));
      }
    }
  }

  private takePolicy(validationInfo: Uint8Array): void {
    const info = lifecycle.ChaincodeValidationInfo.decode(lifecycle.StateData.decode(validationInfo).Bytes ?? NO_BYTES);
    const policy = protos.ApplicationPolicy.decode(info.validation_parameter);
    this.policy = policy.signature_policy ?? policy.channel_config_policy_reference ?? this.policy;
  }
}
