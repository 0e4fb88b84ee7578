import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { IspSoFar } from '../audit/isp-summary.js';
import type { FaultsView } from '../simulation/demo/faults.js';
import type { PanelView, Choice as Signal } from '../tso-sim/panel.js';
import { call, type Login, type Polled, useAction, useNowMs, usePoll } from './api.js';
import { BandChart } from './band-chart.js';
import { dayAndMinute, euros, kW, percent } from './format.js';
import { IspTable } from './isp-table.js';
import { Card, Choice, Failure, Loaded, Table } from './widgets.js';

const SPAN_MS = 15 * 60_000;
const SILENT_MS = 30_000;
const FAULTS = [
  ['underDeliver', 'Under-delivery', 'The cars make a tenth of each change. The ISP fails.'],
  ['ledgerDown', 'Ledger down', 'Control goes on. Verdicts wait, and then catch up.'],
  ['restriction', 'DSO restriction', 'Ten chargers leave the pool. The others take over.'],
] as const;

export function Tso({ login }: { login: Login }): VNode {
  const panel = usePoll<PanelView>(login, 'tso', 1_000);
  const isps = usePoll<{ isps: IspSoFar[] }>(login, 'isps');
  const nowMs = useNowMs(login, 1_000);
  return (
    <>
      <h1>TSO simulator</h1>
      <Card title="Setpoint, band and the BSP's answer" width="two-thirds">
        <Loaded from={panel}>
          {({ samples }) => (
            <>
              {nowMs - (samples.at(-1)?.[0] ?? 0) > SILENT_MS && (
                <p class="notice">The simulator hears no answer from the gateway.</p>
              )}
              <BandChart
                samples={samples.filter(([tMs]) => tMs >= nowMs - SPAN_MS)}
                fromMs={nowMs - SPAN_MS}
                untilMs={nowMs}
              />
            </>
          )}
        </Loaded>
      </Card>
      <Card title="Controls" width="third">
        {panel.data ? (
          <Controls login={login} panel={panel} view={panel.data} />
        ) : (
          <p class="soft">None without a simulator.</p>
        )}
        {login.isDemo && <FaultSwitches login={login} />}
      </Card>
      <Card title="Accepted bids" term="Bids" width="half">
        <Table
          rows={panel.data?.bids ?? []}
          empty="There is no bid, so nothing can be activated."
          height="short"
          columns={[
            ['ISP', ({ ispStartMs }) => dayAndMinute(ispStartMs)],
            ['Way', ({ direction, priority = 1 }) => (priority > 1 ? `${direction}, second` : direction)],
            ['Size', ({ sizeW }) => kW(sizeW), 'figure'],
            ['Rate', ({ rateBpPerMin }) => `${percent(rateBpPerMin / 100)}/min`, 'figure'],
            ['Price', ({ priceCentsPerMWh }) => `${euros(priceCentsPerMWh)}/MWh`, 'figure'],
          ]}
        />
      </Card>
      <Card title="The contract's verdicts" width="half">
        <Loaded from={isps}>{(data) => <IspTable isps={data.isps} />}</Loaded>
      </Card>
    </>
  );
}

function Controls({
  login,
  panel,
  view: { choice, bids },
}: {
  login: Login;
  panel: Polled<PanelView>;
  view: PanelView;
}): VNode {
  const action = useAction(panel.reload);
  const [draggedW, setDraggedW] = useState<number | null>(null);
  const choose = (body: Signal): void => action.run(() => call(login.token, 'tso', { method: 'PUT', body }));
  const offeredW = (way: string, startMs: number): number =>
    bids.reduce((sumW, bid) => sumW + (bid.direction === way && bid.ispStartMs === startMs ? bid.sizeW : 0), 0);
  const largestW = (way: string): number => Math.max(0, ...bids.map(({ ispStartMs }) => offeredW(way, ispStartMs)));
  const [mostKw, leastKw] = [Math.floor(largestW('up') / 1_000), -Math.floor(largestW('down') / 1_000)];
  const setpointW = draggedW ?? (choice.signal === 'manual' ? choice.setpointW : 0);
  const pick = (signal: Signal['signal']): void => {
    setDraggedW(null);
    choose(signal === 'manual' ? { signal, setpointW } : { signal });
  };
  return (
    <div class="stack">
      <Choice
        label="Signal"
        value={choice.signal}
        options={['given', 'step', 'ramp', 'random', 'manual']}
        onChange={pick}
      />
      <label class="field">
        <span>
          Setpoint by hand:{' '}
          <b>{choice.signal === 'manual' || draggedW !== null ? kW(setpointW) : 'drag to take over'}</b>
        </span>
        <input
          type="range"
          min={leastKw}
          max={mostKw}
          value={setpointW / 1_000}
          aria-valuetext={kW(setpointW)}
          disabled={bids.length === 0}
          onInput={({ currentTarget }) => setDraggedW(1_000 * currentTarget.valueAsNumber)}
          onChange={({ currentTarget }) => choose({ signal: 'manual', setpointW: 1_000 * currentTarget.valueAsNumber })}
        />
      </label>
      <div class="row soft">
        <span>{kW(1_000 * leastKw)}, charge more</span>
        <span class="end">{kW(1_000 * mostKw)}, less</span>
      </div>
      <p class="soft">
        The setpoint keeps to the bid's size and rate. "given" is the signal that the simulator was started with.
      </p>
      <Failure of={action} />
    </div>
  );
}

function FaultSwitches({ login }: { login: Login }): VNode {
  const faults = usePoll<FaultsView>(login, 'demo/faults');
  const action = useAction(faults.reload);
  return (
    <div class="stack">
      <h2>Faults</h2>
      {FAULTS.map(([fault, name, effect]) => (
        <label key={fault}>
          <input
            type="checkbox"
            checked={faults.data?.[fault] ?? false}
            onChange={({ currentTarget: { checked } }) =>
              action.run(() => call(login.token, 'demo/faults', { method: 'PUT', body: { [fault]: checked } }))
            }
          />
          <span>
            <b>{name}.</b> <span class="soft">{effect}</span>
          </span>
        </label>
      ))}
      <Failure of={action} />
    </div>
  );
}
