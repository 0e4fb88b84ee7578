import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ChargerSecrets } from '../../bsp/access/charger-registry.js';
import type { Stranger } from '../../bsp/access/strangers.js';
import { call, type Login, useAction, usePoll } from '../api.js';
import { dayAndMinute } from '../format.js';
import { Card, type Column, Failure, Field, Loaded, Table, Terms } from '../widgets.js';
import { DriverLink } from './driver-link.js';

const NO_BACK_OFFICE = { upstream: '', password: '' };

type Added = ChargerSecrets & { url: string | null };

export function Adoption({ login, onAdded }: { login: Login; onAdded: () => void }): VNode {
  const strangers = usePoll<{ chargers: Stranger[] }>(login, 'unknown-chargers', 3_000);
  const [added, setAdded] = useState<(Added & { isRelayed: boolean }) | null>(null);
  const [typedId, setTypedId] = useState('');
  const [backOffice, setBackOffice] = useState(NO_BACK_OFFICE);
  const action = useAction(() => {
    strangers.reload();
    onAdded();
  });
  const add = (id: string): void =>
    action.run(async () => {
      const body = { id, upstream: backOffice.upstream.trim() || null, password: backOffice.password || undefined };
      const secrets = await call<Added>(login.token, 'chargers', { method: 'POST', body });
      setAdded({ ...secrets, isRelayed: body.upstream !== null });
      // The address holds this charger's id, so it must not pass to the next.
      setBackOffice(NO_BACK_OFFICE);
    });
  const field = (name: keyof typeof backOffice, label: string): VNode => (
    <Field
      label={label}
      autocomplete="off"
      value={backOffice[name]}
      onInput={({ currentTarget }) => setBackOffice({ ...backOffice, [name]: currentTarget.value })}
    />
  );
  const form = (
    <form
      class="row"
      onSubmit={(event) => {
        event.preventDefault();
        add(typedId.trim());
      }}
    >
      <label>
        New id <input required value={typedId} onInput={({ currentTarget }) => setTypedId(currentTarget.value)} />
      </label>
      <button type="submit">Add</button>
    </form>
  );
  const columns: Column<Stranger>[] = [
    ['Id', ({ id }) => id],
    ['From', ({ address }) => address],
    ['Offers', ({ protocols }) => protocols.join(', ')],
    ['Last seen', ({ lastSeenMs }) => dayAndMinute(lastSeenMs)],
    [
      'Action',
      ({ id }) => (
        <button type="button" aria-label={`Adopt ${id}`} onClick={() => add(id)}>
          Adopt
        </button>
      ),
    ],
  ];
  return (
    <Card title="Not yet registered" tools={form}>
      <Loaded from={strangers}>
        {({ chargers }) => (
          <Table rows={chargers} columns={columns} height="short" empty="No unknown charger has dialled in." />
        )}
      </Loaded>
      <details>
        <summary>The charger to be added has a back office</summary>
        <div class="form">
          {field('upstream', 'Whole address at which the back office expects it')}
          {field('password', 'Password that the back office knows; empty makes a new one')}
        </div>
      </details>
      <Failure of={action} />
      {added && (
        <div class="notice stack" role="status">
          <b>Type this into the charger. The password is not shown again.</b>
          <Terms
            kind="facts"
            of={Object.entries({
              'Server URL': added.url ?? 'that of one of the edges',
              'Id and user name': added.id,
              Password: added.password,
            }).map(([name, value]) => [name, <code key={name}>{value}</code>])}
          />
          {added.isRelayed && <p>The password goes to the back office too, which must know it.</p>}
          <DriverLink token={added.driverToken} />
        </div>
      )}
    </Card>
  );
}
