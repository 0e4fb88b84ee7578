import { fieldsOf, keywordOf, listOf } from '../lenient.js';
import { readSamples, type Sample } from './samples.js';

/** The newest energy register among these: the whole connector's, or else its lines together. */
export function registerIn(
  samples: readonly Sample[],
  register: 'energyWh' | 'exportWh' = 'energyWh',
): number | undefined {
  const all = samples.filter(({ quantity }) => quantity === register);
  const own = all.some(({ isAtOutlet }) => isAtOutlet) ? all.filter(({ isAtOutlet }) => isAtOutlet) : all;
  const newestMs = own.reduce((latestMs, { stampMs }) => Math.max(latestMs, stampMs ?? 0), 0);
  const byLine = new Map(
    own.filter(({ stampMs }) => (stampMs ?? 0) === newestMs).map(({ line, value }) => [line, value]),
  );
  return byLine.size === 0
    ? undefined
    : (byLine.get(0) ?? [...byLine.values()].reduce((sumWh, lineWh) => sumWh + lineWh));
}

/** The register in a `meterValue` that is marked as the transaction's opening value. */
export function openingRegisterIn(meterValue: unknown): number | undefined {
  const entries = listOf(meterValue)
    .map(fieldsOf)
    .map((entry) => ({
      ...entry,
      sampledValue: listOf(entry.sampledValue)
        .map(fieldsOf)
        .filter(({ context }) => keywordOf(context) === 'transaction.begin')
        .map((sampled) => ({ ...sampled, context: undefined })),
    }));
  return registerIn(readSamples(entries));
}
