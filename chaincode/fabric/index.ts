// The chaincode's entry point on Fabric. It is compiled apart, as CommonJS, because that is what the shim loads.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Context, Contract } from 'fabric-contract-api';
import type { Invocation, Contract as OwnContract } from '../contract/core/state.js';
import { BALANCING, NAMED_CONTRACTS, runQuery } from '../contracts.js';
import { EVENT_NAME, FOUNDING_FILE } from './names.js';

// Part of the package that every organisation approves, so no caller can make itself the TSO.
const { tsoMspId } = JSON.parse(readFileSync(join(__dirname, '..', FOUNDING_FILE), 'utf8')) as { tsoMspId: string };

function invocationOf({ stub, clientIdentity }: Context): Invocation {
  return {
    identity: clientIdentity.getMSPID(),
    tsoIdentity: tsoMspId,
    txId: stub.getTxID(),
    state: {
      get: async (key) => Buffer.from(await stub.getState(key)).toString() || undefined,
      put: (key, value) => stub.putState(key, Buffer.from(value)),
      emit: (payload) => stub.setEvent(EVENT_NAME, Buffer.from(payload)),
      async range(fromKey, toKey, limit): Promise<[string, string][]> {
        const entries: [string, string][] = [];
        for await (const { key, value } of stub.getStateByRange(fromKey, toKey)) {
          if (entries.push([key, Buffer.from(value).toString()]) >= limit) break;
        }
        return entries;
      },
    },
  };
}

/** A peer that is still catching up would refuse for want of the caller's earlier records, and a refusal is final. */
async function requireCaughtUp(invocation: Invocation, afterId: string): Promise<void> {
  if (afterId !== '' && (await runQuery(invocation, 'getReceipt', JSON.stringify({ id: afterId }))) === 'null') {
    throw new Error(`this peer has not yet seen submission ${afterId}`);
  }
}

/** Fabric finds a contract's functions on its prototype, and knows it by the name of its class. */
function onFabric(className: string, contract: OwnContract): typeof Contract {
  const made = Object.defineProperty(class extends Contract {}, 'name', { value: className });
  for (const name of contract.transactionNames) {
    const value = async (context: Context, id = '', argsJson = '', afterId = ''): Promise<string> => {
      const invocation = invocationOf(context);
      await requireCaughtUp(invocation, afterId);
      return JSON.stringify(await contract.runTransaction(invocation, name, id, argsJson));
    };
    Object.defineProperty(made.prototype, name, { value });
  }
  for (const name of contract.queryNames) {
    const value = (context: Context, argsJson = '{}'): Promise<string> =>
      contract.runQuery(invocationOf(context), name, argsJson);
    Object.defineProperty(made.prototype, name, { value });
  }
  return made;
}

// The first is the one that a call with no contract's name goes to.
export const contracts = [['Afrr', BALANCING] as const, ...NAMED_CONTRACTS].map(([name, one]) => onFabric(name, one));
