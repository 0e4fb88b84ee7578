import type { State } from '../../chaincode/contract/core/state.js';

/** A contract's state in a map, for studies that need no chain. Nobody hears its events. */
export function mapState(values: Map<string, string>): State {
  return {
    get: async (key) => values.get(key),
    put: async (key, value) => void values.set(key, value),
    range: async (fromKey, toKey, limit) =>
      [...values]
        .filter(([key]) => key >= fromKey && key < toKey)
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .slice(0, limit),
    emit: () => {},
  };
}
