// With commit-listeners.ts, the one file that knows fabric-network, which is no longer maintained upstream. It is loaded only when used.
import { existsSync } from 'node:fs';
import type { CommitListener, Gateway, Network } from 'fabric-network';
import { Refusal } from '../../../chaincode/contract/core/refusal.js';
import { InputError, messageOf } from '../../runtime/errors.js';
import { readCertificate } from '../../runtime/tls.js';
import { LedgerUnreachable, OutcomeUnknown } from '../ledger.js';
import { type Ordering, orderingOf } from './blocks.js';
import { removeCommitListeners } from './commit-listeners.js';
import { readProfile } from './profile.js';
import type { FabricSettings } from './settings.js';

const DIAL_TIMEOUT_MS = 2_000;
const ENDORSE_TIMEOUT_MS = 30_000;
const BROADCAST_TIMEOUT_MS = 10_000;
const COMMIT_TIMEOUT_MS = 20_000;
const MAX_SIGNATURE_BYTES = 104;
/** The library's five minutes would keep asking a dead peer to endorse. */
const DISCOVERY_LIFE_MS = 10_000;

type Channel = ReturnType<Network['getChannel']>;
type Endorsement = ReturnType<Channel['newEndorsement']>;
type Committer = ReturnType<Channel['getCommitters']>[number];
type Identity = NonNullable<Gateway['identityContext']>;

interface DiscoveringContract {
  getDiscoveryHandler(): Promise<
    NonNullable<Parameters<Endorsement['send']>[0]>['handler'] & { discoveryService: { refreshAge: number } }
  >;
}

/** Our own peer answered with this error, its own or the chaincode's. */
export class ChaincodeError extends Error {}

/** A transaction that enough peers have signed. Nothing is written until it is committed. */
export interface Endorsed {
  readonly result: string;
  /** Resolves with Fabric's validation code, such as VALID or MVCC_READ_CONFLICT. */
  commit(): Promise<string>;
}

export class FabricConnection {
  private ordering: Ordering | undefined;
  private lastPeer: string | undefined;
  private lastOrderer: string | undefined;

  private constructor(
    private readonly gateway: Gateway,
    private readonly network: Network,
    private readonly settings: FabricSettings,
  ) {}

  static async open(settings: FabricSettings): Promise<FabricConnection> {
    // Unless it finds a logger here, the library writes to standard output.
    const silent = (): void => {};
    Object.assign(globalThis, {
      hfc: { logger: { debug: silent, info: silent, warn: silent, error: silent }, ...Reflect.get(globalThis, 'hfc') },
    });
    const { Gateway, Wallets } = (await import('fabric-network')).default;
    const identity =
      existsSync(settings.wallet) &&
      (await (await Wallets.newFileSystemWallet(settings.wallet)).get(settings.identity));
    if (!identity) throw new InputError(`${settings.wallet}: this wallet holds no identity "${settings.identity}"`);
    const profile = readProfile(settings.profile);
    const clientTls = settings.clientTls && readCertificate(settings.clientTls);
    const gateway = new Gateway();
    try {
      await gateway.connect(profile, {
        identity,
        tlsInfo: clientTls && { certificate: clientTls.cert, key: clientTls.key },
        discovery: { enabled: true, asLocalhost: settings.asLocalhost },
        'connection-options': { 'grpc-wait-for-ready-timeout': DIAL_TIMEOUT_MS },
      });
      return new FabricConnection(gateway, await gateway.getNetwork(settings.channel), settings);
    } catch (error) {
      gateway.disconnect();
      throw new LedgerUnreachable(
        `no peer of ${identity.mspId} serves channel ${settings.channel}: ${messageOf(error)}`,
      );
    }
  }

  /** Runs a function on a peer of our own organisation: only its word is taken. */
  async evaluate(chaincode: string, fcn: string, args: string[]): Promise<Buffer> {
    const query = this.network.getChannel().newQuery(chaincode);
    query.build(this.identity(), { fcn, args });
    query.sign(this.identity());
    let fault: Error = new LedgerUnreachable('no peer of our organisation answers: the profile names none');
    for (const peer of lastFirst(this.ownPeers(), this.lastPeer)) {
      const { responses, errors } = await query.send({ targets: [peer], requestTimeout: ENDORSE_TIMEOUT_MS });
      const response = responses[0]?.response;
      if (response && response.status < 400) {
        this.lastPeer = peer.name;
        return response.payload;
      }
      fault = response
        ? new ChaincodeError(response.message)
        : new LedgerUnreachable(`no peer of our organisation answers: ${messageOf(errors[0])}`);
      // Only the contract's own no is final. A peer whose chaincode is down answers with the same status.
      if (response && Refusal.fromMessage(response.message)) break;
    }
    throw fault;
  }

  /** Null when the peers would not all sign the same result. */
  async endorse(fcn: string, args: string[]): Promise<Endorsed | null> {
    const { chaincode } = this.settings;
    const handler = await (this.network.getContract(chaincode) as unknown as DiscoveringContract).getDiscoveryHandler();
    handler.discoveryService.refreshAge = DISCOVERY_LIFE_MS;
    const identity = this.identity();
    const endorsement = this.network.getChannel().newEndorsement(chaincode);
    endorsement.build(identity, { fcn, args });
    endorsement.sign(identity);
    const { responses } = await endorsement.send({ handler, requestTimeout: ENDORSE_TIMEOUT_MS });
    const [first] = responses;
    if (!first?.endorsement) return null;
    return { result: first.response.payload.toString(), commit: () => this.commit(endorsement, identity) };
  }

  close(): void {
    removeCommitListeners(this.network);
    this.gateway.disconnect();
  }

  private identity(): Identity {
    if (!this.gateway.identityContext) throw new LedgerUnreachable('the connection is closed');
    return this.gateway.identityContext;
  }

  private ownPeers(): ReturnType<Channel['getEndorsers']> {
    return this.network.getChannel().getEndorsers(this.gateway.getIdentity().mspId);
  }

  private async commit(endorsement: Endorsement, identity: Identity): Promise<string> {
    const { waitFor } = this.settings;
    const commit = endorsement.newCommit();
    const payload = commit.build(identity);
    commit.sign(identity);
    await this.requireRoom(payload.length + MAX_SIGNATURE_BYTES);
    const send = async (orderer: Committer): Promise<void> => {
      const { status } = await commit.send({ targets: [orderer], requestTimeout: BROADCAST_TIMEOUT_MS });
      if (status !== 'SUCCESS') throw new Error(`${orderer.name} answered ${status}`);
    };

    const peers = waitFor === 'all' ? this.network.getChannel().getEndorsers() : this.ownPeers();
    const waiting = new Set(peers);
    let listener: CommitListener = () => {};
    let timer: NodeJS.Timeout | undefined;
    const committed = new Promise<string | Error>((resolve) => {
      timer = setTimeout(
        () => resolve(new Error(`no commit was seen within ${COMMIT_TIMEOUT_MS / 1_000} s`)),
        COMMIT_TIMEOUT_MS,
      );
      listener = (error, event) => {
        const peer = error?.peer ?? event?.peer;
        if (peer === undefined || !waiting.delete(peer)) return;
        if (waiting.size === 0 || (event && waitFor !== 'all')) resolve(event?.status ?? new Error(messageOf(error)));
      };
    });
    try {
      await this.network.addCommitListener(listener, peers, endorsement.getTransactionId());
      await this.broadcast(send);
      const outcome = await committed;
      if (outcome instanceof Error) throw outcome;
      return outcome;
    } catch (error) {
      throw new OutcomeUnknown(`transaction ${endorsement.getTransactionId()}: ${messageOf(error)}`);
    } finally {
      clearTimeout(timer);
      removeCommitListeners(this.network, listener);
    }
  }

  /** The orderers would turn it away for ever, and all that waits behind it would wait with it. */
  private async requireRoom(bytes: number): Promise<void> {
    // The limit may have been raised since it was read.
    if (this.ordering === undefined || bytes > this.ordering.maxBytes)
      this.ordering = orderingOf(await this.evaluate('cscc', 'GetChannelConfig', [this.settings.channel]));
    const { maxBytes } = this.ordering;
    if (bytes > maxBytes)
      throw new Refusal(
        'invalid',
        `the transaction has ${bytes} bytes, and the channel's AbsoluteMaxBytes is ${maxBytes}; have that raised`,
      );
  }

  /** Under BFT one orderer could drop a transaction, or be slow to pass it on, so all get it. Raft would order each copy. */
  private async broadcast(send: (orderer: Committer) => Promise<void>): Promise<void> {
    const orderers = this.network.getChannel().getCommitters();
    const failures: unknown[] = [];
    const attempt = (orderer: Committer): Promise<void> =>
      send(orderer).catch((error) => {
        failures.push(error);
        throw error;
      });
    const inTurn = async (): Promise<void> => {
      for (const orderer of lastFirst(orderers, this.lastOrderer)) {
        this.lastOrderer = orderer.name;
        if (
          await attempt(orderer).then(
            () => true,
            () => false,
          )
        )
          return;
      }
      throw new Error('all failed');
    };
    await (this.ordering?.isBft ? Promise.any(orderers.map(attempt)) : inTurn()).catch(() => {
      throw new Error(`no orderer took it: ${failures.map(messageOf).join('; ')}`);
    });
  }
}

/** The one that last answered is asked first, so a dead one costs its time-out only once. */
function lastFirst<Node extends { name: string }>(nodes: readonly Node[], lastName: string | undefined): Node[] {
  return nodes.toSorted((a, b) => Number(b.name === lastName) - Number(a.name === lastName));
}
