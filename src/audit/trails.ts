import type { SessionStory } from '../../chaincode/contract/6-querying/session-story.js';
import type { QueryArgs } from '../../chaincode/contract/contract.js';
import type { AvailableRecord, LedgerRecord, RecordKind } from '../../chaincode/contract/core/records.js';
import { DAY_MS, MAX_TIME_MS, periodStartMs } from '../../chaincode/rules/units.js';
import { type LedgerReader, recordsOf } from '../ledger/ledger.js';
import { InputError } from '../runtime/errors.js';
import { collect, concerns, findRecords, ispAt } from './search.js';

export interface Share {
  readonly ispStartMs: number;
  readonly contributionWh: number;
  readonly driverCents: number;
}

/** Each asset's parts of the rewards, for energy and for capacity, of the ISPs that start in the period. */
export async function sharesOf(
  ledger: LedgerReader,
  period: { bsp: string; fromMs: number; untilMs?: number },
  assets: ReadonlySet<number>,
): Promise<Map<number, Share[]>> {
  const byAsset = new Map<number, Share[]>();
  const add = (asset: number, ispStartMs: number, contributionWh: number, driverCents: number): void => {
    if (assets.has(asset))
      byAsset.set(asset, [...(byAsset.get(asset) ?? []), { ispStartMs, contributionWh, driverCents }]);
  };
  for await (const { atMs, shares } of recordsOf(ledger, 'reward', period))
    for (const [asset, contributionWh, driverCents] of shares) add(asset, atMs, contributionWh, driverCents);
  for await (const { atMs, shares } of recordsOf(ledger, 'capacity', period))
    for (const [asset, driverCents] of shares) add(asset, atMs, 0, driverCents);
  for (const shares of byAsset.values()) shares.sort((a, b) => a.ispStartMs - b.ispStartMs);
  return byAsset;
}

export interface SessionTrail extends Pick<SessionStory, 'witnessed' | 'sessions'> {
  /** Its own, and the verdict and settlement of each ISP that it had a share in. */
  readonly records: readonly LedgerRecord[];
  readonly shares: readonly Share[];
  /** Rewards less the bill; null until it is billed. */
  readonly driverCents: number | null;
}

/** Looks back from `untilMs` over ever longer periods, since a session is rarely days old. */
export async function joiningsByAsset(
  ledger: LedgerReader,
  bsp: string,
  assets: Iterable<number>,
  untilMs = MAX_TIME_MS,
): Promise<Map<number, AvailableRecord>> {
  const [wanted, found] = [new Set([...assets].filter((asset) => asset > 0)), new Map<number, AvailableRecord>()];
  for (let [endMs, spanMs] = [untilMs, DAY_MS]; endMs > 0 && found.size < wanted.size; spanMs *= 8) {
    const fromMs = Math.max(0, endMs - spanMs);
    for await (const record of recordsOf(ledger, 'available', { bsp, fromMs, untilMs: endMs }))
      if (wanted.has(record.asset) && record.atMs < (found.get(record.asset)?.atMs ?? endMs))
        found.set(record.asset, record);
    endMs = fromMs;
  }
  return found;
}

export async function pseudonymsByAsset(...asked: Parameters<typeof joiningsByAsset>): Promise<Map<number, string>> {
  return new Map([...(await joiningsByAsset(...asked))].map(([asset, { pseudonym }]) => [asset, pseudonym]));
}

export async function followSession(ledger: LedgerReader, which: QueryArgs<'getSession'>): Promise<SessionTrail> {
  const { records, witnessed, sessions } = await ledger.query('getSession', which);
  const joined = records.findLast((record) => record.kind === 'available');
  const bill = records.findLast((record) => record.kind === 'bill');
  if (joined === undefined) return { records, witnessed, sessions, shares: [], driverCents: null };
  const { bsp, asset } = joined;
  const { fromMs } = await ispAt(ledger, records[0]?.atMs ?? 0);
  const period = { bsp, fromMs, untilMs: records.findLast(({ kind }) => kind === 'unshake')?.atMs };
  const shares = (await sharesOf(ledger, period, new Set([asset]))).get(asset) ?? [];
  const ofIsps = await collect(findRecords(ledger, { ...period, party: bsp, kinds: ['verification', 'settlement'] }));
  const all = [...records, ...ofIsps.filter(({ atMs }) => shares.some(({ ispStartMs }) => ispStartMs === atMs))];
  const driverCents = bill ? shares.reduce((sum, share) => sum + share.driverCents, bill.driverCents) : null;
  return { records: all.sort((a, b) => a.atMs - b.atMs), witnessed, sessions, shares, driverCents };
}

const WHOLE_ISP_KINDS: readonly RecordKind[] = ['verification', 'energy', 'settlement', 'reward'];

export interface ActivationTrail {
  readonly bsp: string;
  readonly firstSampleMs: number;
  readonly lastSampleMs: number;
  readonly records: readonly LedgerRecord[];
}

/** The unbroken run of samples that holds `tMs`, or else the next one in its ISP. */
export async function followActivation(ledger: LedgerReader, bsp: string, tMs: number): Promise<ActivationTrail> {
  const isp = await ispAt(ledger, tMs);
  const { sampleMs, ispMs } = isp.rulebook;
  const timesIn = async (fromMs: number): Promise<number[]> => {
    const windows =
      fromMs < 0 ? [] : await collect(recordsOf(ledger, 'poolDeltaP', { bsp, fromMs, untilMs: fromMs + ispMs }));
    return windows.flatMap(({ samples }) => samples.map((sample) => sample.tMs));
  };
  const byIsp = new Map<number, number[]>();
  const isActive = async (sampleTimeMs: number): Promise<boolean> => {
    const startMs = periodStartMs(sampleTimeMs, ispMs);
    if (!byIsp.has(startMs)) byIsp.set(startMs, await timesIn(startMs));
    return byIsp.get(startMs)?.includes(sampleTimeMs) ?? false;
  };
  const timesMs = await timesIn(isp.fromMs);
  let firstSampleMs = timesMs.find((otherMs) => otherMs > tMs - sampleMs) ?? timesMs.at(-1);
  if (firstSampleMs === undefined) throw new InputError(`${bsp} was not activated in that ISP`);
  let lastSampleMs = firstSampleMs;
  while (await isActive(firstSampleMs - sampleMs)) firstSampleMs -= sampleMs;
  while (await isActive(lastSampleMs + sampleMs)) lastSampleMs += sampleMs;

  const [{ fromMs }, untilMs] = [await ispAt(ledger, firstSampleMs), lastSampleMs + 1];
  const kinds = ['bid', 'restriction', 'setpoint', 'setpointEnd', ...WHOLE_ISP_KINDS] as const;
  const isPart = (record: LedgerRecord): boolean =>
    concerns(record, bsp) &&
    (record.kind === 'bid'
      ? record.opened !== null
      : !record.kind.startsWith('setpoint') || record.atMs > firstSampleMs - sampleMs);
  const records = (await collect(findRecords(ledger, { kinds, fromMs, untilMs }))).filter(isPart);
  // What is recorded of an ISP as a whole reads best after its setpoints.
  const placeOf = ({ kind, atMs }: LedgerRecord): number => (WHOLE_ISP_KINDS.includes(kind) ? atMs + ispMs - 1 : atMs);
  return { bsp, firstSampleMs, lastSampleMs, records: records.sort((a, b) => placeOf(a) - placeOf(b)) };
}
