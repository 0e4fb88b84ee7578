import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { AssetDelta } from '../../../chaincode/contract/6-querying/asset-delta.js';
import type { Receipt } from '../../../chaincode/contract/6-querying/queries.js';
import type { Explanation } from '../../audit/explain.js';
import type { RecordsView } from '../../bsp/api/audit-routes.js';
import type { ChartSample } from '../../report/chart-sample.js';
import { type Login, usePoll } from '../api.js';
import { BandChart } from '../band-chart.js';
import { dayAndMinute, euros, figure, kW, second, zoneAt } from '../format.js';
import { Card, Choice, Loaded, Stale, State, Table, Terms } from '../parts.js';

interface Props {
  readonly login: Login;
  readonly bsp: string;
  readonly tMs: number;
}

const VEHICLES_SHOWN = 200;
const KINDS =
  'handshake available bid restriction setpoint deltaP poolDeltaP setpointEnd verification energy settlement unavailable unshake bill reward unjudged amendment'.split(
    ' ',
  );

export function Isp({ login, bsp, tMs }: Props): VNode {
  const polled = usePoll<Explanation>(login, `audit/isp?${new URLSearchParams({ bsp, tMs: String(tMs) })}`, 5_000);
  const [chosenMs, setChosenMs] = useState<number | null>(null);
  const drawn = useMemo(
    () =>
      polled.data?.samples.map(
        (one): ChartSample => [
          one.tMs,
          one.setpointW,
          one.deltaW,
          one.lowerW - one.toleranceW,
          one.upperW + one.toleranceW,
          one.poolW,
        ],
      ) ?? [],
    [polled.data],
  );
  if (!polled.data) return <Loaded from={polled}>{() => null}</Loaded>;
  const { fromMs, untilMs, verification, settlement, reasons, samples, disputes } = polled.data;
  const measured = samples.filter(({ deltaW }) => deltaW !== null);
  const telling =
    measured.find(({ state }) => state !== 'in') ??
    measured.toSorted((a, b) => Math.abs(b.setpointW) - Math.abs(a.setpointW))[0];
  const sampleMs = chosenMs ?? telling?.tMs;
  const contradicted = new Set(disputes.flatMap((window) => window.disputes.map(([asset]) => asset)));
  return (
    <>
      <div class="row">
        <h1>
          {bsp}, {dayAndMinute(fromMs)}
        </h1>
        {verification && (
          <>
            <State is={verification.verdict} />
            <State is={verification.evidence} />
          </>
        )}
        <span>{settlement ? `${euros(settlement.amountCents)} to the BSP` : 'not settled'}</span>
      </div>
      <Stale from={polled} />
      <Card title="Band and delivery">
        <BandChart samples={drawn} fromMs={fromMs} untilMs={untilMs} />
        <p>{reasons.join(' ')}</p>
      </Card>
      <Card title="Samples" width="two-thirds">
        <Table
          rows={samples}
          height="short"
          empty="None."
          columns={[
            [
              `Time, ${zoneAt(fromMs)}`,
              (one) => (
                <button type="button" class="link" onClick={() => setChosenMs(one.tMs)}>
                  {second(one.tMs)}
                </button>
              ),
            ],
            ['Setpoint', ({ setpointW }) => kW(setpointW), 'figure'],
            ['Pool', ({ poolW }) => kW(poolW), 'figure'],
            ['Baseline', ({ baselineW }) => kW(baselineW), 'figure'],
            ['ΔP', ({ deltaW }) => kW(deltaW), 'figure'],
            ['Band', ({ state }) => <State is={state} />],
            ['Why', ({ why }) => why],
          ]}
        />
      </Card>
      <Card title={sampleMs ? `Vehicles at ${second(sampleMs)}` : 'Vehicles'} width="third">
        {sampleMs ? (
          <Vehicles login={login} bsp={bsp} tMs={sampleMs} contradicted={contradicted} />
        ) : (
          <p class="soft">No sample was measured.</p>
        )}
      </Card>
      <Records login={login} bsp={bsp} tMs={tMs} />
    </>
  );
}

function Vehicles({ login, bsp, tMs, contradicted }: Props & { contradicted: ReadonlySet<number> }): VNode {
  const polled = usePoll<{ assets: AssetDelta[] }>(
    login,
    `audit/vehicles?${new URLSearchParams({ bsp, tMs: String(tMs) })}`,
    0,
  );
  const weight = ({ asset, deltaW, powerW }: AssetDelta): number =>
    Math.abs(deltaW ?? powerW) + (contradicted.has(asset) ? 1e9 : 0);
  return (
    <Loaded from={polled}>
      {({ assets }) => (
        <>
          <Table
            rows={assets.toSorted((a, b) => weight(b) - weight(a)).slice(0, VEHICLES_SHOWN)}
            height="short"
            empty="None."
            columns={[
              [
                'Asset',
                ({ asset }) => (
                  <>
                    {asset} {contradicted.has(asset) && <State is="disputed" />}
                  </>
                ),
              ],
              ['P', ({ powerW }) => kW(powerW), 'figure'],
              ['P0', ({ p0W }) => kW(p0W), 'figure'],
              ['ΔP', ({ deltaW }) => kW(deltaW), 'figure'],
            ]}
          />
          {assets.length > VEHICLES_SHOWN && (
            <p class="soft">
              The largest {VEHICLES_SHOWN} of {figure(assets.length)}.
            </p>
          )}
        </>
      )}
    </Loaded>
  );
}

function Records({ login, bsp, tMs }: Props): VNode {
  const [[kind, evidence], setFilter] = useState(['', '']);
  const [opened, setOpened] = useState<RecordsView['records'][number]['record'] | null>(null);
  const query = Object.entries({ tMs: String(tMs), party: kind === 'restriction' ? '' : bsp, kind, evidence }).filter(
    ([, value]) => value !== '',
  );
  const polled = usePoll<RecordsView>(login, `audit/records?${new URLSearchParams(query)}`, 0);
  const tools = (
    <>
      <Choice label="Kind" value={kind} options={['', ...KINDS]} onChange={(chosen) => setFilter([chosen, evidence])} />
      <Choice
        label="Evidence"
        value={evidence}
        options={['', 'matched', 'single', 'disputed']}
        onChange={(chosen) => setFilter([kind, chosen])}
      />
    </>
  );
  return (
    <Card title="Records and their transactions" tools={tools}>
      <Loaded from={polled}>
        {({ records, hasMore }) => (
          <>
            <Table
              rows={records}
              height="short"
              empty="No record matches."
              columns={[
                [`Time, ${zoneAt(tMs)}`, ({ record }) => second(record.atMs)],
                [
                  'Kind',
                  ({ record }) => (
                    <button type="button" class="link" onClick={() => setOpened(record)}>
                      {record.kind}
                    </button>
                  ),
                ],
                ['Evidence', ({ record }) => <State is={record.evidence} />],
                ['What', ({ text }) => text],
              ]}
            />
            {hasMore && (
              <p class="soft">
                There are more. Choose a kind, or use <code>afrr audit records</code>.
              </p>
            )}
          </>
        )}
      </Loaded>
      {opened && (
        <div class="notice stack" role="status">
          {opened.logs.length === 0
            ? 'The contract derived this record.'
            : opened.logs.map((log) => <Transaction key={log} login={login} log={log} />)}
          <code>{JSON.stringify(opened).slice(0, 5_000)}</code>
        </div>
      )}
    </Card>
  );
}

function Transaction({ login, log }: { login: Login; log: string }): VNode {
  const [party = '', id = ''] = log.split('/');
  const receipt = usePoll<Receipt>(login, `audit/transaction?${new URLSearchParams({ party, id })}`, 0);
  return (
    <Loaded from={receipt}>
      {({ txId }) => <Terms kind="facts" of={[[`Transaction of ${party}`, <code key="id">{txId}</code>]]} />}
    </Loaded>
  );
}
