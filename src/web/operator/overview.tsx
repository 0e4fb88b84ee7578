import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { IspSoFar } from '../../audit/isp-summary.js';
import type { BidsView, SamplesView, StatusView } from '../../bsp/api/schemas.js';
import { call, type Login, type Polled, useAction, useLoaded, usePoll } from '../api.js';
import { BandChart } from '../band-chart.js';
import { euros, figure, kW, zonedSecond } from '../format.js';
import { earnedCents, IspTable } from '../isp-table.js';
import { Card, Failure, Loaded, Mark, Stale, Table, Terms } from '../parts.js';
import { AlarmHistory, StandingAlarms } from './alarms.js';
import { BidTimeline } from './bid-timeline.js';

const SPANS_MIN = { '15 min': 15, '1 h': 60, '6 h': 360, '24 h': 1_440 };
const STATUSES = [
  [1, 'activated'],
  [2, 'allocated to a bid'],
  [3, 'in the pool'],
  [4, 'outside the pool'],
] as const;

export function Overview({ login }: { login: Login }): VNode {
  const polled = usePoll<StatusView>(login, 'status', 1_000);
  const bids = usePoll<BidsView>(login, 'bids', 3_000);
  const isps = usePoll<{ isps: IspSoFar[] }>(login, 'isps', 4_000);
  const status = polled.data;
  if (!status) return <Loaded from={polled}>{() => null}</Loaded>;
  const { pool, tso, alarms } = status;
  return (
    <>
      <div class="row">
        <h1>Pool of {status.bsp}</h1>
        <span class="soft">
          {status.rulebook} rulebook · {zonedSecond(status.nowMs)}
          {login.isDemo && ', simulated'}
        </span>
        {alarms.length === 0 && !polled.error && <Mark tone="good">no alarms</Mark>}
        <Release login={login} status={polled} />
      </div>
      <Stale from={polled} />
      <StandingAlarms login={login} alarms={alarms} reload={polled.reload} />
      <section class={`card ${polled.error ? 'stale' : ''}`} aria-label="Now">
        <Terms
          kind="stats"
          of={[
            ['Setpoint', kW(tso.setpointW)],
            ['Delivered ΔP', kW(pool.deltaW)],
            ['Pool draws', kW(pool.poolW && -pool.poolW)],
            ['Room up', kW(pool.roomUpW)],
            ['Room down', kW(pool.roomDownW)],
            ['Settled, 24 h', isps.data ? euros(earnedCents(isps.data.isps)) : 'unknown'],
          ]}
        />
      </section>
      <LiveChart login={login} nowMs={status.nowMs} />
      <Card title="Vehicles and links" width="third">
        <Loaded from={{ ...polled, error: undefined }}>
          {(data) => (
            <div class={polled.error ? 'stale' : ''}>
              <Health status={data} />
            </div>
          )}
        </Loaded>
      </Card>
      <Card title="Bids in kW, upward above and downward below" width="half">
        <Loaded from={bids}>{(data) => <BidTimeline {...data} status={status} />}</Loaded>
      </Card>
      <Card title="Verdicts and earnings" width="half">
        <Loaded from={isps}>{(data) => <IspTable isps={data.isps} />}</Loaded>
      </Card>
      <AlarmHistory login={login} />
    </>
  );
}

function LiveChart({ login, nowMs }: { login: Login; nowMs: number }): VNode {
  const [span, setSpan] = useState<keyof typeof SPANS_MIN>('15 min');
  const spanMs = 60_000 * SPANS_MIN[span];
  // After the first answer, only what is new is asked for.
  const load = async (before?: SamplesView): Promise<SamplesView> => {
    const fromMs = Math.max(nowMs - spanMs, (before?.samples.at(-1)?.[0] ?? 0) + 1);
    const added = await call<SamplesView>(login.token, `samples?fromMs=${fromMs}`);
    return {
      ...added,
      samples: [...(before?.samples.filter(([tMs]) => tMs >= added.nowMs - spanMs) ?? []), ...added.samples],
    };
  };
  const polled = useLoaded(span, load, 1_000);
  const tools = (Object.keys(SPANS_MIN) as (typeof span)[]).map((name) => (
    <button type="button" key={name} aria-pressed={name === span} onClick={() => setSpan(name)}>
      {name}
    </button>
  ));
  return (
    <Card title="Setpoint, band and delivery" width="two-thirds" tools={tools}>
      <Loaded from={polled}>
        {(data) => <BandChart samples={data.samples} fromMs={data.nowMs - spanMs} untilMs={data.nowMs} />}
      </Loaded>
    </Card>
  );
}

function Health({ status: { pool, chargers, tso, ledger, witnesses } }: { status: StatusView }): VNode {
  const permitted = STATUSES.reduce((sum, [number]) => sum + pool.byStatus[number], 0);
  const rows = [
    ...STATUSES.map(([number, name]) => [`${number}  ${name}`, pool.byStatus[number]] as const),
    ['no permission', pool.sessions - permitted] as const,
  ];
  return (
    <div class="stack">
      <Table
        rows={rows}
        empty=""
        columns={[
          ['Status', ([name]) => name],
          ['Vehicles', ([, count]) => figure(count), 'figure'],
        ]}
      />
      <Terms
        kind="facts"
        of={[
          [
            'Chargers',
            <a key="link" href="#/chargers">
              {figure(chargers.online)} of {figure(chargers.registered)} online, {figure(chargers.unfit)} unfit
            </a>,
          ],
          [
            'Broker',
            <Mark key="mark" tone={tso.connected ? 'good' : 'bad'}>
              {tso.connected ? 'connected' : 'not connected'}
            </Mark>,
          ],
          [
            'TSO',
            <Mark key="mark" tone={tso.silent ? 'warn' : 'good'}>
              {tso.silent ? 'silent' : 'setpoints arrive'}
            </Mark>,
          ],
          [
            'Ledger',
            <Mark key="mark" tone={ledger.fault ? 'bad' : 'good'}>
              {ledger.fault ? 'down' : 'answers'}
            </Mark>,
          ],
          ['Backlog', `${figure(ledger.pending)} submissions waiting, ${figure(ledger.refused)} refused`],
          ['Witnesses', `${figure(witnesses.accepted)} statements, ${figure(witnesses.refused)} refused`],
        ]}
      />
    </div>
  );
}

function Release({ login, status }: { login: Login; status: Polled<StatusView> }): VNode {
  const action = useAction(status.reload);
  const released = !status.data?.released;
  const question =
    'Let every vehicle charge at full power, and withdraw the open bids? Bids past their gate stay binding, and will not be delivered.';
  const toggle = (): void => {
    if (!released || confirm(question))
      action.run(() => call(login.token, 'release', { method: 'PUT', body: { released } }));
  };
  return (
    <div class="row end">
      <Failure of={action} />
      <button type="button" class={released ? 'danger' : 'primary'} disabled={action.isBusy} onClick={toggle}>
        {released ? 'Release the fleet…' : 'Resume balancing'}
      </button>
    </div>
  );
}
