import type { VNode } from 'preact';
import type { Alarm } from '../../bsp/alarms/alarm.js';
import type { AlarmsView } from '../../bsp/api/schemas.js';
import { call, type Login, useAction, usePoll } from '../api.js';
import { queryOf, type Span } from '../calendar.js';
import { dayAndMinute } from '../format.js';
import { Card, Failure, Loaded, Mark, Table } from '../widgets.js';

/** More would push the pool's figures off the screen. */
const MOST_SHOWN = 6;

function Severity({ of: { severity } }: { of: Alarm }): VNode {
  return <Mark tone={severity === 'critical' ? 'bad' : 'warn'}>{severity}</Mark>;
}

function IspLink({ of: { id, ispStartMs } }: { of: Alarm }): VNode | null {
  return ['isp-failed', 'isp-disputed'].includes(id) ? <a href={`#/isp/${ispStartMs}`}>See why</a> : null;
}

export function StandingAlarms({
  login,
  alarms,
  reload,
}: {
  login: Login;
  alarms: Alarm[];
  reload: () => void;
}): VNode {
  const action = useAction(reload);
  const unseen = alarms.filter(({ acknowledgedMs }) => acknowledgedMs === null);
  // What is wrong now comes before what went wrong.
  const shown = alarms
    .toSorted((a, b) => Number(a.ispStartMs !== null) - Number(b.ispStartMs !== null))
    .slice(0, MOST_SHOWN);
  const button = (label: string, which: Alarm[]): VNode => {
    const body = { numbers: which.map(({ number }) => number) };
    const acknowledge = (): void => action.run(() => call(login.token, 'alarms/acknowledge', { method: 'POST', body }));
    return (
      <button type="button" class="end" disabled={action.isBusy} onClick={acknowledge}>
        {label}
      </button>
    );
  };
  return (
    <>
      {shown.map((alarm) => (
        <p key={alarm.number} class={`notice alarm ${alarm.severity}`} role="status">
          <span>
            <Severity of={alarm} /> <b>{alarm.what}</b> {alarm.todo} <IspLink of={alarm} />
          </span>
          {alarm.acknowledgedMs === null ? button('Acknowledge', [alarm]) : <span class="soft end">acknowledged</span>}
        </p>
      ))}
      {alarms.length > shown.length && (
        <p class="notice alarm">
          {alarms.length - shown.length} more are listed under Alarms.
          {unseen.length > 0 && button(`Acknowledge all ${unseen.length}`, unseen)}
        </p>
      )}
      <Failure of={action} />
    </>
  );
}

/** The latest, or those that stood in `span`. */
export function AlarmHistory({ login, span }: { login: Login; span: Span | null }): VNode {
  const polled = usePoll<AlarmsView>(login, `alarms?limit=300&${span ? queryOf(span) : ''}`, 4_000);
  return (
    <Card title={span ? 'Alarms in this range' : 'Alarms'}>
      <Loaded from={polled}>
        {({ alarms }) => (
          <Table
            rows={alarms}
            empty="None has been raised."
            height="short"
            columns={[
              ['Raised', ({ raisedMs }) => dayAndMinute(raisedMs)],
              ['Over', ({ clearedMs }) => (clearedMs === null ? 'not yet' : dayAndMinute(clearedMs))],
              ['Severity', (alarm) => <Severity key="mark" of={alarm} />],
              [
                'What',
                (alarm) => (
                  <>
                    {alarm.what} <IspLink of={alarm} />
                  </>
                ),
                'prose',
              ],
              [
                'Acknowledged',
                ({ acknowledgedMs: atMs, acknowledgedBy: by }) =>
                  atMs === null ? '' : `${dayAndMinute(atMs)} (${by})`,
              ],
            ]}
          />
        )}
      </Loaded>
    </Card>
  );
}
