import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ChargerView } from '../../bsp/api/schemas.js';
import type { TracedFrame } from '../../bsp/edge.js';
import { call, chargerPath, type Login, useAction, useNowMs, usePoll } from '../api.js';
import { DAY_MS } from '../calendar.js';
import { Sessions } from '../driver/sessions.js';
import { Week } from '../driver/week.js';
import { dayAndMinute, kWh, percent, seconds, yesOrNo, zonedSecond } from '../format.js';
import { RangePicker, rangeAt } from '../time-range.js';
import { Card, Failure, Loaded, Stale, State, Table, Terms } from '../widgets.js';
import { BackOffice, hasBackOffice } from './back-office.js';
import { ChargerSettings } from './charger-settings.js';
import { Connector } from './connector.js';
import { PowerChart } from './power-chart.js';

const WAYS: Readonly<Record<TracedFrame['direction'], string>> = {
  in: 'from charger',
  out: 'to charger',
  'upstream-in': 'from back office',
  'upstream-out': 'to back office',
};

interface Props {
  readonly login: Login;
  readonly id: string;
}

export function Charger({ login, id, rangeParts }: Props & { rangeParts: string[] }): VNode {
  const [nowMs, range] = [useNowMs(login), rangeAt(rangeParts, DAY_MS)];
  const polled = usePoll<ChargerView>(login, chargerPath(id));
  const charger = polled.data;
  if (!charger) return <Loaded from={polled}>{() => null}</Loaded>;
  const { online, model, car, shown, problems } = charger;
  return (
    <>
      <div class="row">
        <h1>{id}</h1>
        <State is={online ? 'online' : 'offline'} />
        <State is={charger.fitness} />
        <span>{charger.unfitBecause}</span>
        <Removal login={login} id={id} />
      </div>
      <Stale from={polled} />
      <Card title="Charger" width="third">
        <Terms
          kind="facts"
          of={[
            ['Vendor', model?.vendor ?? 'unknown'],
            ['Model', model?.model ?? 'unknown'],
            ['Firmware', model?.firmware || 'unknown'],
            ['Protocol', charger.protocol ?? 'none'],
            ['Car', car ? [car.name, kWh(car.batteryWh)].filter(Boolean).join(', ') : 'not described'],
          ]}
        />
      </Card>
      <Card title="What it has shown" width="third">
        <Terms
          kind="facts"
          of={[
            ['Follows limits', yesOrNo(shown.followsLimits)],
            ['Limits expire', yesOrNo(shown.limitsExpire)],
            ['Resumes after a pause', yesOrNo(shown.resumesAfterPause)],
            ...(charger.exportLimitW > 0 ? ([['Discharges', yesOrNo(shown.discharges)]] as const) : []),
            ['Reaction time', seconds(shown.reactionMs)],
            ['Meter interval', seconds(shown.meterIntervalMs)],
            ['Meter error', shown.meterErrorPct === null ? 'not seen yet' : percent(shown.meterErrorPct, 1)],
            ['Limits today', charger.writesToday],
          ]}
        />
      </Card>
      <Card title="Problems" width="third">
        <Table
          rows={problems}
          empty="None."
          height="short"
          columns={[
            [
              'What',
              ({ problem, count, lastMs }) => `It ${problem} (${count} ×, last ${dayAndMinute(lastMs)})`,
              'prose',
            ],
          ]}
        />
      </Card>
      {hasBackOffice(charger) && <BackOffice charger={charger} />}
      {charger.connectors.map((connector) => (
        <Connector key={connector.id} login={login} id={id} connector={connector} isRelayed={charger.relayed} />
      ))}
      <ChargerSettings login={login} charger={charger} onChanged={polled.reload} />
      <RangePicker path={chargerPath(id)} range={range} nowMs={nowMs} />
      <PowerChart login={login} id={id} range={range} nowMs={nowMs} />
      <Week login={login} id={id} wish={charger.standingWish} car={car} onChanged={polled.reload} />
      <Sessions login={login} id={id} nowMs={nowMs} />
      <Trace login={login} id={id} />
    </>
  );
}

function Removal({ login, id }: Props): VNode {
  const action = useAction();
  const remove = async (): Promise<void> => {
    if (!confirm(`Remove ${id}? It is disconnected, and its password and its driver's link stop working.`)) return;
    await call(login.token, chargerPath(id), { method: 'DELETE' });
    location.hash = '#/chargers';
  };
  return (
    <div class="row end">
      <Failure of={action} />
      <button type="button" class="danger" disabled={action.isBusy} onClick={() => action.run(remove)}>
        Remove…
      </button>
    </div>
  );
}

function Trace({ login, id }: Props): VNode {
  const [isOn, setIsOn] = useState(false);
  const trace = usePoll<{ frames: TracedFrame[] }>(login, isOn ? `${chargerPath(id)}/trace` : null);
  return (
    <Card
      title="Frame trace"
      tools={
        <button type="button" aria-pressed={isOn} onClick={() => setIsOn(!isOn)}>
          Trace
        </button>
      }
    >
      {isOn ? (
        <Loaded from={trace}>
          {({ frames }) => (
            <Table
              rows={frames.toReversed()}
              height="tall"
              empty="Waiting for the next frame."
              columns={[
                ['Time', ({ atMs }) => zonedSecond(atMs)],
                ['Way', ({ direction }) => WAYS[direction]],
                ['Frame', ({ frame }) => <code>{frame}</code>, 'prose'],
              ]}
            />
          )}
        </Loaded>
      ) : (
        <p class="soft">Shows the OCPP frames from now on, without tags and keys.</p>
      )}
    </Card>
  );
}
