import type { VNode } from 'preact';
import type { IspSoFar } from '../../audit/isp-summary.js';
import type { BidsView, SamplesView, StatusView } from '../../bsp/api/schemas.js';
import type { History } from '../../bsp/recording/sample-history.js';
import { call, type Login, type Polled, useAction, useLoaded, usePoll } from '../api.js';
import { BandChart } from '../band-chart.js';
import { DAY_MS, MINUTE_MS, queryOf, type Span } from '../calendar.js';
import { euros, figure, kW, zonedSecond } from '../format.js';
import { Term } from '../help.js';
import { earnedCents, IspTable } from '../isp-table.js';
import { addressOf, RangePicker, rangeAt, showRange, spanOf, type TimeRange } from '../time-range.js';
import { Card, Failure, Loaded, Mark, Stale, Table, Terms } from '../widgets.js';
import { AlarmHistory, StandingAlarms } from './alarms.js';
import { UpstreamCounts } from './back-office.js';
import { BidTimeline } from './bid-timeline.js';
import { Capacity } from './capacity.js';

const STATUSES = [
  [1, 'Answering a setpoint'],
  [2, 'Reserved for a bid'],
  [3, 'Available'],
  [4, 'Not available'],
] as const;
/** As many as the gateway gives at once. */
const MOST_ISP_DAYS = 32;

export function Overview({ login, rangeParts }: { login: Login; rangeParts: string[] }): VNode {
  const range = rangeAt(rangeParts, 15 * MINUTE_MS);
  const polled = usePoll<StatusView>(login, 'status', 1_000);
  const bids = usePoll<BidsView>(login, 'bids', 3_000);
  const isps = usePoll<{ isps: IspSoFar[] }>(login, 'isps', 4_000);
  const status = polled.data;
  if (!status) return <Loaded from={polled}>{() => null}</Loaded>;
  const { pool, tso, alarms, nowMs } = status;
  const isLive = 'lastMs' in range && range.lastMs <= DAY_MS;
  const span = spanOf(range, nowMs);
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
            (pool.poolW ?? 0) > 0 ? ['Pool feeds in', kW(pool.poolW)] : ['Pool draws', kW(pool.poolW && -pool.poolW)],
            ['Room up now', kW(pool.roomUpW)],
            ...(pool.roomDischargeW > 0 ? ([['More by discharge', kW(pool.roomDischargeW)]] as const) : []),
            ['Room down now', kW(pool.roomDownW)],
            ['Settled, 24 h', isps.data ? euros(earnedCents(isps.data.isps)) : 'unknown'],
          ]}
        />
      </section>
      <RangePicker path="pool" range={range} nowMs={nowMs} />
      <Card title="Setpoint, band and delivery" width="two-thirds" tools={<span class="soft">Drag to zoom in</span>}>
        {isLive ? <LiveChart login={login} span={span} /> : <PastChart login={login} range={range} span={span} />}
      </Card>
      <Card title="Vehicles and links, now" width="third">
        <Loaded from={{ ...polled, error: undefined }}>
          {(data) => (
            <div class={polled.error ? 'stale' : ''}>
              <Health status={data} />
            </div>
          )}
        </Loaded>
      </Card>
      <Card title="Latest bids in kW, upward above and downward below" term="Bids" width="half">
        <Loaded from={bids}>{(data) => <BidTimeline {...data} status={status} />}</Loaded>
      </Card>
      <Card title={`Verdicts and earnings, ${isLive ? 'last 24 hours' : 'in this range'}`} width="half">
        {isLive ? (
          <Loaded from={isps}>{(data) => <IspTable isps={data.isps} />}</Loaded>
        ) : (
          <PastIsps login={login} range={range} span={span} />
        )}
      </Card>
      <Capacity login={login} />
      <AlarmHistory login={login} span={'lastMs' in range ? null : range} />
    </>
  );
}

const zoomTo = (span: Span): void => showRange('pool', span);

function LiveChart({ login, span }: { login: Login; span: Span }): VNode {
  const spanMs = span.untilMs - 1 - span.fromMs;
  // After the first answer, only what is new is asked for.
  const load = async (before?: SamplesView): Promise<SamplesView> => {
    const fromMs = Math.max(span.fromMs, (before?.samples.at(-1)?.[0] ?? 0) + 1);
    const added = await call<SamplesView>(login.token, `samples?fromMs=${fromMs}`);
    return {
      ...added,
      samples: [...(before?.samples.filter(([tMs]) => tMs >= added.nowMs - spanMs) ?? []), ...added.samples],
    };
  };
  return (
    <Loaded from={useLoaded(String(spanMs), load, 1_000)}>
      {({ samples, nowMs }) => <BandChart samples={samples} fromMs={nowMs - spanMs} untilMs={nowMs} onZoom={zoomTo} />}
    </Loaded>
  );
}

function PastChart({ login, range, span }: { login: Login; range: TimeRange; span: Span }): VNode {
  const polled = useLoaded(addressOf(range), () => call<History>(login.token, `history?${queryOf(span)}`), 30_000);
  const meanOf = (stepMs: number): string =>
    stepMs < MINUTE_MS ? `${figure(stepMs / 1_000)} seconds` : `${figure(stepMs / MINUTE_MS)} minutes`;
  return (
    <Loaded from={polled}>
      {({ samples, stepMs }) => (
        <>
          <BandChart samples={samples} {...span} onZoom={zoomTo} />
          {stepMs && (
            <p class="soft">Each point is the mean of {meanOf(stepMs)}. An ISP's own page has every sample.</p>
          )}
        </>
      )}
    </Loaded>
  );
}

function PastIsps({ login, range, span }: { login: Login; range: TimeRange; span: Span }): VNode {
  const isTooLong = span.untilMs - span.fromMs > MOST_ISP_DAYS * DAY_MS;
  // An ISP that began just before the range reaches into it.
  const query = queryOf({ ...span, fromMs: span.fromMs - (span.fromMs % (15 * MINUTE_MS)) });
  const load = (): Promise<{ isps: IspSoFar[] }> => call(login.token, `isps?${query}`, { isSlow: true });
  const polled = useLoaded(isTooLong ? null : addressOf(range), load, 30_000);
  if (isTooLong)
    return (
      <p class="soft">
        Single ISPs are listed for up to a month. <a href="#/earnings">Earnings</a> has the sums for longer.
      </p>
    );
  return <Loaded from={polled}>{({ isps }) => <IspTable isps={isps} />}</Loaded>;
}

function Health({ status: { pool, chargers, upstreams, tso, ledger, witnesses } }: { status: StatusView }): VNode {
  const permitted = STATUSES.reduce((sum, [number]) => sum + pool.byStatus[number], 0);
  const rows = [
    ...STATUSES.map(([number, name]) => [name, pool.byStatus[number]] as const),
    ['No permission', pool.sessions - permitted] as const,
  ];
  return (
    <div class="stack">
      <Table
        rows={rows}
        empty=""
        columns={[
          ['Status', ([name]) => <Term name={name} />],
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
          ...(Object.values(upstreams).some(Boolean)
            ? ([['Back office', <UpstreamCounts key="counts" counts={upstreams} />]] as const)
            : []),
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
