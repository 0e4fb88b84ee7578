import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { IspSoFar } from '../../audit/isp-summary.js';
import type { AuditResult } from '../../audit/verify/verify-ledger.js';
import { call, download, type Login, useAction, useNowMs, usePoll } from '../api.js';
import { figure, inputTime, sentence } from '../format.js';
import { IspTable, NotAttested } from '../isp-table.js';
import { Card, Failure, Loaded, Mark, Terms } from '../widgets.js';

export function Audit({ login }: { login: Login }): VNode {
  const [chosenDay, setDay] = useState('');
  const today = inputTime(useNowMs(login)).slice(0, 10);
  const day = chosenDay || today;
  const [fromMs, lastMs] = [`${day}T00:00`, `${day}T23:59:59.999`].map((time) => Math.max(0, Date.parse(time) || 0));
  const isps = usePoll<{ isps: IspSoFar[] }>(login, `audit/isps?fromMs=${fromMs}&untilMs=${lastMs}`, 4_000);
  return (
    <>
      <div class="row">
        <h1>Audit</h1>
        <span class="soft">Read only</span>
      </div>
      <Card
        title="Activated ISPs"
        tools={
          <label>
            Day <input type="date" value={day} onChange={({ currentTarget }) => setDay(currentTarget.value)} />
          </label>
        }
      >
        <Loaded from={isps}>{(data) => <IspTable isps={data.isps} isAudit />}</Loaded>
      </Card>
      <Check login={login} />
    </>
  );
}

function Check({ login: { token } }: { login: Login }): VNode {
  const [head, setHead] = useState('');
  const [result, setResult] = useState<AuditResult | null>(null);
  const action = useAction();
  const verify = async (): Promise<void> => {
    setResult(null);
    setResult(await call(token, `audit/verify?${new URLSearchParams(head ? { head } : {})}`, { isSlow: true }));
  };
  return (
    <Card title="Check the ledger">
      <div class="row">
        <label>
          Earlier head{' '}
          <input
            placeholder="optional"
            value={head}
            onInput={({ currentTarget }) => setHead(currentTarget.value.trim().toLowerCase())}
          />
        </label>
        <button type="button" class="primary" disabled={action.isBusy} onClick={() => action.run(verify)}>
          Verify
        </button>
        <button
          type="button"
          disabled={action.isBusy}
          onClick={() => action.run(() => download(token, 'audit/export', 'afrr-ledger.jsonl'))}
        >
          Export
        </button>
        <span role="status">
          {action.isBusy
            ? 'Working…'
            : result && (
                <Mark tone={result.ok ? 'good' : 'bad'}>The ledger is {result.ok ? 'sound' : 'NOT sound'}</Mark>
              )}
        </span>
      </div>
      <Failure of={action} />
      {result?.fault && <p class="notice critical">{sentence(result.fault)}</p>}
      {result?.isTsoAttested === false && <NotAttested />}
      {!!result?.judgedUnderFaultyRules.length && (
        <p>
          {result.judgedUnderFaultyRules.length} ISPs were judged by version 1 of the contract, whose rules have since
          been found faulty.
        </p>
      )}
      {result?.ok && (
        <Terms
          kind="facts"
          of={[
            ['Replayed', `${figure(result.transactions)} transactions`],
            ['Genesis', <code key="hash">{result.genesis}</code>],
            ['Head', <code key="hash">{result.head}</code>],
          ]}
        />
      )}
      <p class="soft">
        This check runs on the BSP's machine. To rely on nobody, export the ledger and run{' '}
        <code>afrr audit verify --file</code> yourself.
      </p>
    </Card>
  );
}
