import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Receipt } from '../../../chaincode/contract/6-querying/queries.js';
import type { RecordsView } from '../../bsp/api/audit-routes.js';
import { type Login, usePoll } from '../api.js';
import { second, zoneAt } from '../format.js';
import { IspVerdict } from '../isp-verdict.js';
import { Card, Choice, Loaded, State, Table, Terms } from '../widgets.js';

interface Props {
  readonly login: Login;
  readonly bsp: string;
  readonly tMs: number;
}

const KINDS =
  'handshake available bid restriction setpoint deltaP poolDeltaP setpointEnd verification energy settlement unavailable unshake bill reward unjudged amendment'.split(
    ' ',
  );

export function AuditedIsp({ login, bsp, tMs }: Props): VNode {
  const at = (atMs: number): URLSearchParams => new URLSearchParams({ bsp, tMs: String(atMs) });
  return (
    <IspVerdict login={login} path={`audit/isp?${at(tMs)}`} vehiclesPath={(atMs) => `audit/vehicles?${at(atMs)}`}>
      <Records login={login} bsp={bsp} tMs={tMs} />
    </IspVerdict>
  );
}

function Records({ login, bsp, tMs }: Props): VNode {
  const [[kind, evidence], setFilter] = useState(['', '']);
  const [opened, setOpened] = useState<RecordsView['records'][number]['record'] | null>(null);
  const query = Object.entries({ tMs: String(tMs), party: kind === 'restriction' ? '' : bsp, kind, evidence }).filter(
    ([, value]) => value !== '',
  );
  const polled = usePoll<RecordsView>(login, `audit/records?${new URLSearchParams(query)}`, 0);
  const tools = (
    <>
      <Choice label="Kind" value={kind} options={['', ...KINDS]} onChange={(chosen) => setFilter([chosen, evidence])} />
      <Choice
        label="Evidence"
        value={evidence}
        options={['', 'matched', 'single', 'disputed']}
        onChange={(chosen) => setFilter([kind, chosen])}
      />
    </>
  );
  return (
    <Card title="Records and their transactions" tools={tools}>
      <Loaded from={polled}>
        {({ records, hasMore }) => (
          <>
            <Table
              rows={records}
              height="short"
              empty="No record matches."
              columns={[
                [`Time, ${zoneAt(tMs)}`, ({ record }) => second(record.atMs)],
                [
                  'Kind',
                  ({ record }) => (
                    <button type="button" class="link" onClick={() => setOpened(record)}>
                      {record.kind}
                    </button>
                  ),
                ],
                ['Evidence', ({ record }) => <State is={record.evidence} />],
                ['What', ({ text }) => text],
              ]}
            />
            {hasMore && (
              <p class="soft">
                There are more. Choose a kind, or use <code>afrr audit records</code>.
              </p>
            )}
          </>
        )}
      </Loaded>
      {opened && (
        <div class="notice stack" role="status">
          {opened.logs.length === 0
            ? 'The contract derived this record.'
            : opened.logs.map((log) => <Transaction key={log} login={login} log={log} />)}
          <code>{JSON.stringify(opened).slice(0, 5_000)}</code>
        </div>
      )}
    </Card>
  );
}

function Transaction({ login, log }: { login: Login; log: string }): VNode {
  const [party = '', id = ''] = log.split('/');
  const receipt = usePoll<Receipt>(login, `audit/transaction?${new URLSearchParams({ party, id })}`, 0);
  return (
    <Loaded from={receipt}>
      {({ txId }) => <Terms kind="facts" of={[[`Transaction of ${party}`, <code key="id">{txId}</code>]]} />}
    </Loaded>
  );
}
