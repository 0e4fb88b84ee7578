import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ConnectorView, SessionView } from '../../bsp/api/schemas.js';
import type { TrialReport } from '../../bsp/pool/trials/trial-report.js';
import { call, chargerPath, type Login, useAction, usePoll } from '../api.js';
import { dayAndMinute, kW, kWh, percent, seconds, sentence, yesOrNo } from '../format.js';
import { Card, Failure, Loaded, Mark, Terms } from '../widgets.js';

export function Connector({
  login,
  id,
  connector: { id: connectorId, state, powerW, trouble, session },
  isRelayed,
}: {
  login: Login;
  id: string;
  connector: ConnectorView;
  isRelayed: boolean;
}): VNode {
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
  const operate = async (order: 'start' | 'stop'): Promise<void> => {
    if (order === 'stop' && !confirm('End this charge? The car gets no more until it is started again.')) return;
    const path = `${chargerPath(id)}/connectors/${connectorId}/${order}`;
    const { accepted } = await call<{ accepted: boolean }>(login.token, path, { method: 'POST', isSlow: true });
    if (!accepted) throw new Error(`the charger refused to ${order}`);
  };
  const { wish, limit } = session ?? {};
  return (
    <Card
      title={`Connector ${connectorId}`}
      width="half"
      tools={
        <>
          <button
            type="button"
            disabled={isRelayed || action.isBusy}
            onClick={() => action.run(() => operate(session ? 'stop' : 'start'))}
          >
            {session ? 'Stop charging…' : 'Start charging'}
          </button>
          <button type="button" disabled={!session || action.isBusy} onClick={() => action.run(test)}>
            Test
          </button>
        </>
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
          ...(session && (wish?.discharge || session.dischargedWh > 0)
            ? ([['Discharged', dischargeText(session)]] as const)
            : []),
          ["Others' limit", session?.siteLimitW == null ? 'none known' : kW(session.siteLimitW)],
          ['Limit', limit ? `${kW(limit.powerW)} until ${dayAndMinute(limit.untilMs)}` : 'none'],
        ]}
      />
      {isRelayed && <p class="soft">Start and stop a charge from the back office, which authorises and bills it.</p>}
      <Failure of={action} />
      {isTested && <Loaded from={trial}>{(report) => <Trial report={report} />}</Loaded>}
    </Card>
  );
}

function dischargeText({ wish, dischargedWh, whyNoDischarge }: SessionView): string {
  const terms = wish?.discharge
    ? ` of at most ${kWh(wish.discharge.mostWh)}, down to ${percent(wish.discharge.lowestSocPct)}`
    : '';
  return `${kWh(dischargedWh)}${terms}. ${whyNoDischarge ?? ''}`;
}

function Trial({
  report: {
    phase,
    fit,
    reason,
    fullW,
    limitW,
    limitedW,
    reactionMs,
    limitsExpire,
    resumesAfterPause,
    discharges,
    dischargedW,
  },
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
          ...(discharges === null ? [] : ([['Discharges', discharges ? `yes, ${kW(dischargedW)}` : 'no']] as const)),
        ]}
      />
    </div>
  );
}
