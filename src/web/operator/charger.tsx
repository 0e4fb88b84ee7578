import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ChargerView, ConnectorView } from '../../bsp/api/schemas.js';
import type { TracedFrame } from '../../bsp/edge.js';
import type { TrialReport } from '../../bsp/pool/trial-report.js';
import { call, chargerPath, type Login, useAction, usePoll } from '../api.js';
import { dayAndMinute, figure, kW, kWh, seconds, sentence, zonedSecond } from '../format.js';
import { Card, Failure, Loaded, Mark, Stale, State, Table, Terms } from '../parts.js';
import { DriverLink } from './driver-link.js';

interface Props {
  readonly login: Login;
  readonly id: string;
}

const yesOrNo = (fact: boolean | null): string => (fact === null ? 'not seen yet' : fact ? 'yes' : 'no');
const percent = (value: number | null): string => (value === null ? 'not seen yet' : `${figure(value, 1)} %`);

export function Charger({ login, id }: Props): VNode {
  const polled = usePoll<ChargerView>(login, chargerPath(id));
  const charger = polled.data;
  if (!charger) return <Loaded from={polled}>{() => null}</Loaded>;
  const { online, model, shown, problems } = charger;
  return (
    <>
      <div class="row">
        <h1>{id}</h1>
        <State is={online ? 'online' : 'offline'} />
        <State is={charger.fitness} />
        <span>{charger.unfitBecause}</span>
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
            ['Security profile', charger.securityProfile],
            ['Area', charger.area ?? 'none'],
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
            ['Reaction time', seconds(shown.reactionMs)],
            ['Meter interval', seconds(shown.meterIntervalMs)],
            ['Meter error', percent(shown.meterErrorPct)],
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
      {charger.connectors.map((connector) => (
        <Connector key={connector.id} login={login} id={id} connector={connector} />
      ))}
      <NewDriverLink login={login} id={id} />
      <Trace login={login} id={id} />
    </>
  );
}

function Connector({
  login,
  id,
  connector: { id: connectorId, state, powerW, trouble, session },
}: Props & { connector: ConnectorView }): VNode {
  const [isTested, setIsTested] = useState(false);
  const action = useAction();
  const trial = usePoll<TrialReport>(login, isTested ? `${chargerPath(id)}/test` : null, 1_000);
  const test = async (): Promise<void> => {
    const ownerAgrees = session?.wish === null;
    if (ownerAgrees && !confirm('This session has no permission. Does its owner agree to the test?')) return;
    await call(login.token, `${chargerPath(id)}/connectors/${connectorId}/test`, {
      method: 'POST',
      body: { ownerAgrees },
    });
    setIsTested(true);
  };
  const { wish, limit } = session ?? {};
  return (
    <Card
      title={`Connector ${connectorId}`}
      width="half"
      tools={
        <button type="button" disabled={!session || action.isBusy} onClick={() => action.run(test)}>
          Test
        </button>
      }
    >
      {trouble && (
        <p class="notice" role="alert">
          {trouble}
        </p>
      )}
      <Terms
        kind="facts"
        of={[
          ['State', state ?? 'unknown'],
          ['Power', kW(powerW)],
          ['Vehicle', session ? `${sentence(session.statusName)} ${session.why}` : 'none'],
          [
            'Energy',
            session &&
              `${kWh(session.deliveredWh)}${wish ? ` of ${kWh(wish.energyWh)} by ${dayAndMinute(wish.departureMs)}` : ''}`,
          ],
          ['Losses', session && `about ${kWh(session.lossWh)}, of which ${kWh(session.slowLossWh)} by slow charging`],
          ["Others' limit", session?.siteLimitW == null ? 'none known' : kW(session.siteLimitW)],
          ['Limit', limit ? `${kW(limit.powerW)} until ${dayAndMinute(limit.untilMs)}` : 'none'],
        ]}
      />
      <Failure of={action} />
      {isTested && <Loaded from={trial}>{(report) => <Trial report={report} />}</Loaded>}
    </Card>
  );
}

function Trial({
  report: { phase, fit, reason, fullW, limitW, limitedW, reactionMs, limitsExpire, resumesAfterPause },
}: {
  report: TrialReport;
}): VNode {
  const outcome = fit ? (
    <Mark tone="good">Fit for aFRR</Mark>
  ) : (
    <Mark tone={fit === null ? 'warn' : 'bad'}>{fit === null ? 'The test could not tell' : 'Not fit for aFRR'}</Mark>
  );
  return (
    <div class="notice" role="status">
      <p>
        {phase === 'done' ? outcome : `Testing (${phase}): the car is slowed, then paused for a moment.`}{' '}
        {reason && sentence(reason)}
      </p>
      <Terms
        kind="facts"
        of={[
          ['Full power', kW(fullW)],
          ['Asked, drawn', `${kW(limitW)}, ${kW(limitedW)}`],
          ['Reaction time', seconds(reactionMs)],
          ['The limit expired', yesOrNo(limitsExpire)],
          ['Back from a pause', yesOrNo(resumesAfterPause)],
        ]}
      />
    </div>
  );
}

function NewDriverLink({ login, id }: Props): VNode {
  const [token, setToken] = useState<string | null>(null);
  const action = useAction();
  const renew = async (): Promise<void> => {
    if (!confirm('The present link will stop working. Make a new one?')) return;
    setToken((await call<{ token: string }>(login.token, `${chargerPath(id)}/driver-token`, { method: 'POST' })).token);
  };
  return (
    <Card
      title="Driver"
      width="half"
      tools={
        <button type="button" onClick={() => action.run(renew)}>
          New link and QR code…
        </button>
      }
    >
      <Failure of={action} />
      {token ? (
        <DriverLink token={token} />
      ) : (
        <p class="soft">The gateway keeps only a hash of the driver's link, so it cannot show that again.</p>
      )}
    </Card>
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
                ['Way', ({ direction }) => direction],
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
