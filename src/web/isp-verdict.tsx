import type { ComponentChildren, VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { AssetDelta } from '../../chaincode/contract/6-querying/asset-delta.js';
import type { Explanation } from '../audit/explain.js';
import type { ChartSample } from '../report/chart-sample.js';
import { chargerPath, type Login, usePoll } from './api.js';
import { BandChart } from './band-chart.js';
import type { Span } from './calendar.js';
import { dayAndMinute, euros, figure, kW, second, zoneAt } from './format.js';
import { Card, type Column, Loaded, Stale, State, Table } from './widgets.js';

const VEHICLES_SHOWN = 200;

/** Under a rulebook with a channel. */
const BOOKING_COLUMNS: Column<Explanation['samples'][number]>[] = [
  ['Paid', ({ booking }) => kW(booking?.paidW ?? null), 'figure'],
  ['Penalised', ({ booking }) => kW(booking?.penalisedW ?? null), 'figure'],
];

interface Props {
  readonly login: Login;
  readonly path: string;
  /** Null for a role that may not see single vehicles. */
  readonly vehiclesPath: ((tMs: number) => string) | null;
  readonly children?: ComponentChildren;
}

/** Why one ISP passed or failed. */
export function IspVerdict({ login, path, vehiclesPath, children }: Props): VNode {
  const polled = usePoll<Explanation>(login, path, 5_000);
  const [chosenMs, setChosenMs] = useState<number | null>(null);
  const [zoomed, setZoomed] = useState<Span | null>(null);
  const [showsAll, setShowsAll] = useState(false);
  const drawn = useMemo(
    () =>
      polled.data?.samples.map(
        (one): ChartSample => [one.tMs, one.setpointW, one.deltaW, ...one.toleratedW, one.poolW],
      ) ?? [],
    [polled.data],
  );
  if (!polled.data) return <Loaded from={polled}>{() => null}</Loaded>;
  const { bsp, fromMs, untilMs, verification, settlement, reasons, samples, disputes } = polled.data;
  const measured = samples.filter(({ deltaW }) => deltaW !== null);
  const outside = samples.filter(({ state }) => state !== 'in');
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
      <Card title={`Why it ${verification?.verdict ?? 'has no verdict'}`} term="Verdict" width="third">
        <ul class="reasons">
          {reasons.map((reason) => (
            <li key={reason}>{reason}</li>
          ))}
        </ul>
      </Card>
      <Card
        title="Band and delivery"
        width="two-thirds"
        tools={
          zoomed && (
            <button type="button" onClick={() => setZoomed(null)}>
              The whole ISP
            </button>
          )
        }
      >
        <BandChart samples={drawn} {...(zoomed ?? { fromMs, untilMs })} onZoom={setZoomed} />
      </Card>
      <Card
        title="Samples"
        width={vehiclesPath ? 'two-thirds' : undefined}
        tools={
          outside.length > 0 && (
            <label>
              <input type="checkbox" checked={showsAll} onChange={() => setShowsAll(!showsAll)} /> Also those in band
            </label>
          )
        }
      >
        <Table
          rows={showsAll || outside.length === 0 ? samples : outside}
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
            ['Band', ({ state }) => <State is={state} />],
            ['Setpoint', ({ setpointW }) => kW(setpointW), 'figure'],
            ['ΔP', ({ deltaW }) => kW(deltaW), 'figure'],
            ...(samples.some(({ booking }) => booking) ? BOOKING_COLUMNS : []),
            ['Pool', ({ poolW }) => kW(poolW), 'figure'],
            ['Baseline', ({ baselineW }) => kW(baselineW), 'figure'],
            ['Why', ({ why }) => why],
          ]}
        />
      </Card>
      {vehiclesPath && (
        <Card title={sampleMs ? `Vehicles at ${second(sampleMs)}` : 'Vehicles'} width="third">
          {sampleMs ? (
            <Vehicles login={login} path={vehiclesPath(sampleMs)} contradicted={contradicted} />
          ) : (
            <p class="soft">No sample was measured.</p>
          )}
        </Card>
      )}
      {children}
    </>
  );
}

/** Only the operator is told the charger. */
type Vehicle = AssetDelta & { readonly chargerId?: string | null };

function Vehicles({
  login,
  path,
  contradicted,
}: {
  login: Login;
  path: string;
  contradicted: ReadonlySet<number>;
}): VNode {
  const polled = usePoll<{ assets: Vehicle[] }>(login, path, 0);
  const weight = ({ asset, deltaW, powerW }: Vehicle): number =>
    Math.abs(deltaW ?? powerW) + (contradicted.has(asset) ? 1e9 : 0);
  const columns: Column<Vehicle>[] = [
    [
      login.role === 'operator' ? 'Charger' : 'Asset',
      ({ asset, chargerId }) => (
        <>
          {chargerId ? <a href={`#/${chargerPath(chargerId)}`}>{chargerId}</a> : asset}{' '}
          {contradicted.has(asset) && <State is="disputed" />}
        </>
      ),
    ],
    ['Power', ({ powerW }) => kW(powerW), 'figure'],
    ['P0', ({ p0W }) => kW(p0W), 'figure'],
    ['ΔP', ({ deltaW }) => kW(deltaW), 'figure'],
  ];
  return (
    <Loaded from={polled}>
      {({ assets }) => (
        <>
          <Table
            rows={assets.toSorted((a, b) => weight(b) - weight(a)).slice(0, VEHICLES_SHOWN)}
            height="short"
            empty="None."
            columns={columns}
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
