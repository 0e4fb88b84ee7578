import { runQuery, runTransaction } from '../../chaincode/contract/contract.js';
import { replayVersion1 } from '../../chaincode/v1/contract.js';
import { PARTY_ROLES } from './market.js';

/** The contract over a map, with a party's name as its identity. As on Fabric, a transaction does not see its own writes. */
export function memoryParties({ version = 2 } = {}) {
  const parties = { version, values: new Map(), reads: [], writes: [] };
  const { values } = parties;
  let turn = Promise.resolve();
  const invocation = (identity, txId, writes) => ({
    identity,
    tsoIdentity: 'tso',
    txId,
    state: {
      async get(key) {
        parties.reads.push(key);
        return values.get(key);
      },
      put: async (key, value) => void writes.set(key, value),
      range: async (fromKey, toKey, limit) =>
        [...values]
          .filter(([key]) => key >= fromKey && key < toKey)
          .sort(([a], [b]) => (a < b ? -1 : 1))
          .slice(0, limit),
      emit() {},
    },
  });
  const apply = async (identity, { id, name, argsJson }) => {
    const [writes, run] = [new Map(), parties.version === 1 ? replayVersion1 : runTransaction];
    parties.reads = [];
    const applied = await run(invocation(identity, `${identity}/${id}`, writes), name, id, argsJson);
    for (const [key, value] of writes) values.set(key, value);
    parties.writes = [...writes.keys()];
    return applied;
  };
  parties.ledgerOf = (identity) => ({
    submit(submission) {
      const applied = turn.then(() => apply(identity, submission));
      turn = applied.catch(() => {});
      return applied;
    },
    query: async (name, args) => JSON.parse(await runQuery(invocation(identity, ''), name, JSON.stringify(args))),
  });
  const names = ['tso', ...Object.keys(PARTY_ROLES)];
  parties.ledgers = Object.fromEntries(names.map((name) => [name, parties.ledgerOf(name)]));
  parties.identities = Object.fromEntries(names.map((name) => [name, name]));
  return parties;
}
