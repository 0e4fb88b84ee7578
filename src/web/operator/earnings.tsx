import type { VNode } from 'preact';
import type { EarningsView } from '../../bsp/recording/earnings-report.js';
import { call, download, type Login, useAction, useLoaded, useNowMs } from '../api.js';
import { calendarSpan, queryOf } from '../calendar.js';
import { DECIMAL_MARK, euros, figure, inputTime, monthAndYear, weekdayAndDay, ZONE } from '../format.js';
import { addressOf } from '../time-range.js';
import { Card, type Column, Failure, Loaded, Mark, Stepper, Table, Terms } from '../widgets.js';

type Period = EarningsView['periods'][number];

const ALL = 'total';

/** `period` is a month such as 2026-01, shown by day, or a year, shown by month. Without it, this month. */
export function Earnings({ login, period = '' }: { login: Login; period?: string }): VNode {
  const nowMs = useNowMs(login);
  const [, year, month] = /^(2\d{3})(?:-(0[1-9]|1[0-2]))?$/.exec(period) ?? [];
  const [unit, per] = year && !month ? (['year', 'month'] as const) : (['month', 'day'] as const);
  const span = calendarSpan(unit, year ? new Date(Number(year), Number(month ?? 1) - 1).getTime() : nowMs);
  const nameOf = (tMs: number, of = unit): string => inputTime(tMs).slice(0, of === 'year' ? 4 : 7);
  const show = (name: string): void => {
    location.hash = `#/earnings/${name}`;
  };
  const query = `${queryOf(span)}&${new URLSearchParams({ per, zone: ZONE })}`;
  const polled = useLoaded(query, () => call<EarningsView>(login.token, `earnings?${query}`, { isSlow: true }), 30_000);
  const action = useAction();
  const save = (): Promise<void> =>
    download(login.token, `earnings.csv?${query}&decimalMark=${DECIMAL_MARK}`, `earnings-${nameOf(span.fromMs)}.csv`);
  const link = (row: Period): VNode | string => {
    if (row.name === ALL) return 'Total';
    if (per === 'day') return <a href={`#/pool/${addressOf(row)}`}>{weekdayAndDay(row.fromMs)}</a>;
    return <a href={`#/earnings/${row.name}`}>{monthAndYear(row.fromMs)}</a>;
  };
  return (
    <>
      <div class="row">
        <h1>Earnings</h1>
        <Stepper
          unit={unit}
          isAtEnd={span.untilMs > nowMs}
          onStep={(steps) => show(nameOf(calendarSpan(unit, span.fromMs, steps).fromMs))}
        >
          <b>{unit === 'year' ? nameOf(span.fromMs) : monthAndYear(span.fromMs)}</b>
        </Stepper>
        <div class="row tight">
          {(['month', 'year'] as const).map((other) => (
            <button
              type="button"
              key={other}
              aria-pressed={other === unit}
              onClick={() => show(nameOf(Math.min(nowMs, span.untilMs - 1), other))}
            >
              {other === 'month' ? 'By day' : 'By month'}
            </button>
          ))}
        </div>
        <button type="button" class="end" disabled={action.isBusy} onClick={() => action.run(save)}>
          Download CSV
        </button>
      </div>
      <Failure of={action} />
      <Loaded from={polled}>
        {({ periods, total }) => (
          <div class="stack">
            <section class="card" aria-label="Total">
              <Terms
                kind="stats"
                of={[
                  ['Gross', euros(total.grossCents)],
                  ['Rewards', euros(total.rewardsCents)],
                  ['Net', euros(total.netCents)],
                  ['Held', euros(total.heldCents)],
                  ['Forfeited', euros(total.forfeitedCents)],
                  ['ISPs passed', `${figure(total.passed)} of ${figure(total.passed + total.failed)}`],
                ]}
              />
            </section>
            <Card title={per === 'day' ? 'By day' : 'By month'} tools={<span class="soft">in {ZONE}</span>}>
              <Table
                rows={[...periods.filter(({ fromMs }) => fromMs <= nowMs), { ...total, ...span, name: ALL }]}
                columns={[[per === 'day' ? 'Day' : 'Month', link], ...columnsFor(periods)]}
                empty=""
                hasTotal
              />
            </Card>
          </div>
        )}
      </Loaded>
    </>
  );
}

function columnsFor(periods: readonly Period[]): Column<Period>[] {
  const largestCents = Math.max(1, ...periods.map(({ netCents }) => Math.abs(netCents)));
  const net = ({ name, netCents }: Period): VNode => (
    <>
      {name !== ALL && (
        <i
          class={`share ${netCents < 0 ? 'owed' : ''}`}
          style={{ width: `${(90 * Math.abs(netCents)) / largestCents}px` }}
        />
      )}
      {euros(netCents)}
    </>
  );
  const capacity: Column<Period>[] = [
    ['For capacity', ({ capacityCents }) => euros(capacityCents), 'figure'],
    ['Shortfall', ({ shortfallCents }) => euros(shortfallCents), 'figure'],
  ];
  return [
    ['Gross', ({ grossCents }) => euros(grossCents), 'figure'],
    ...(periods.some((period) => period.capacityCents + period.shortfallCents > 0) ? capacity : []),
    ['Rewards', ({ rewardsCents }) => euros(rewardsCents), 'figure'],
    ['Net', net, 'figure'],
    ['Passed', ({ passed }) => figure(passed), 'figure'],
    ['Failed', ({ failed }) => (failed > 0 ? <Mark tone="bad">{figure(failed)}</Mark> : '0'), 'figure'],
    ['No price yet', ({ unsettled }) => figure(unsettled), 'figure'],
    ['Held', ({ heldCents }) => euros(heldCents), 'figure'],
    ['Forfeited', ({ forfeitedCents }) => euros(forfeitedCents), 'figure'],
    [
      'Settled up / down',
      ({ settledUpWh, settledDownWh }) => `${figure(settledUpWh / 1_000, 1)} / ${figure(settledDownWh / 1_000, 1)} kWh`,
      'figure',
    ],
  ];
}
