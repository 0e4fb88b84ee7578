import type { VNode } from 'preact';
import type { ChargerView, StatusView } from '../../bsp/api/schemas.js';
import { dayAndMinute, figure } from '../format.js';
import { Card, Mark, Terms, type Tone } from '../widgets.js';

type Status = NonNullable<ChargerView['upstreamStatus']>;

const STATES: Readonly<Record<Status['state'], readonly [Tone, string]>> = {
  connected: ['good', 'connected'],
  unbooted: ['warn', 'boot not accepted'],
  away: ['bad', 'away'],
  refusing: ['bad', 'refusing'],
  idle: ['soft', 'not dialled'],
};

export const hasBackOffice = ({ upstream, relayed }: ChargerView): boolean => upstream !== null || relayed;

function LinkState({ status }: { status: Status | null }): VNode {
  const [tone, words] = STATES[status?.state ?? 'idle'];
  return <Mark tone={tone}>{words}</Mark>;
}

/** How many chargers are in each state. */
export function UpstreamCounts({ counts }: { counts: StatusView['upstreams'] }): VNode {
  const states = (Object.keys(STATES) as Status['state'][]).filter((state) => counts[state] > 0);
  return (
    <>
      {states.map((state) => (
        <div key={state}>
          <Mark tone={STATES[state][0]}>
            {STATES[state][1]} for {figure(counts[state])} {counts[state] === 1 ? 'charger' : 'chargers'}
          </Mark>
        </div>
      ))}
    </>
  );
}

/** For a row of the list of chargers. */
export function BackOfficeCell({ charger }: { charger: ChargerView }): VNode | null {
  const { upstream, upstreamStatus: status, upstreamChangeWaits } = charger;
  const url = status?.url ?? upstream;
  if (url === null) return null;
  return (
    <>
      <LinkState status={status} /> {new URL(url).host}
      {upstreamChangeWaits && ', a change waits'}
    </>
  );
}

export function BackOffice({ charger }: { charger: ChargerView }): VNode {
  const { upstream, relayed, upstreamStatus: status, upstreamChangeWaits } = charger;
  const address = (url: string): VNode => <code>{url}</code>;
  return (
    <Card title="Back office" term="Back office">
      {upstreamChangeWaits && (
        <p class="notice" role="status">
          A bill must end where it began, so a change waits until no session is running
          {!charger.online && ' and the charger has dialled again'}. Until then{' '}
          {relayed ? (
            <>the charger stays with {status ? address(status.url) : 'its back office'}</>
          ) : (
            'the gateway answers the charger itself'
          )}
          .
        </p>
      )}
      <Terms
        kind="facts"
        of={[
          [upstreamChangeWaits ? 'New address' : 'Address', upstream === null ? 'none' : address(upstream)],
          [upstreamChangeWaits ? 'Present link' : 'Link', <LinkState key="link" status={status} />],
          ...(status && status.state !== 'idle' ? ([['Since', dayAndMinute(status.sinceMs)]] as const) : []),
          ...(status?.reason ? ([['Reason', status.reason]] as const) : []),
        ]}
      />
    </Card>
  );
}
