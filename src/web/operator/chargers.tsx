import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ChargerSecrets } from '../../bsp/access/charger-registry.js';
import type { Stranger } from '../../bsp/access/strangers.js';
import type { ChargerPage, ChargerView } from '../../bsp/api/schemas.js';
import { call, chargerPath, type Login, useAction, usePoll } from '../api.js';
import { dayAndMinute, figure, kW } from '../format.js';
import { Card, Choice, type Column, Failure, Field, Loaded, State, Table, Terms } from '../widgets.js';
import { BackOfficeCell, hasBackOffice } from './back-office.js';
import { DriverLink } from './driver-link.js';

const PAGE_SIZE = 25;
const NO_BACK_OFFICE = { upstream: '', password: '' };

const COLUMNS: Column<ChargerView>[] = [
  ['Charger', ({ id }) => <a href={`#/${chargerPath(id)}`}>{id}</a>],
  ['Link', ({ online }) => <State is={online ? 'online' : 'offline'} />],
  ['For aFRR', ({ fitness }) => <State is={fitness} />],
  ['Power', ({ connectors }) => connectors.map(({ powerW }) => kW(powerW)).join(' + '), 'figure'],
  ['Vehicle', ({ connectors }) => connectors.map(({ session }) => session?.statusName ?? 'none').join(', ')],
  ['Model', ({ model }) => model && `${model.vendor} ${model.model}`],
  ['Latest problem', ({ problems }) => problems[0]?.problem, 'prose'],
];

const BACK_OFFICE_COLUMN: Column<ChargerView> = ['Back office', (charger) => <BackOfficeCell charger={charger} />];

export function Chargers({ login }: { login: Login }): VNode {
  const [filter, setFilter] = useState({ search: '', state: '', fitness: '' });
  const [afters, setAfters] = useState<string[]>([]);
  const query = Object.entries({ ...filter, after: afters.at(-1) ?? '', limit: String(PAGE_SIZE) }).filter(
    ([, value]) => value !== '',
  );
  const page = usePoll<ChargerPage>(login, `chargers?${new URLSearchParams(query)}`, 3_000);
  const change = (changes: Partial<typeof filter>): void => {
    setFilter({ ...filter, ...changes });
    setAfters([]);
  };
  const tools = (
    <>
      <label>
        Search{' '}
        <input
          type="search"
          maxLength={100}
          placeholder="id, vendor or model"
          value={filter.search}
          onInput={({ currentTarget }) => change({ search: currentTarget.value })}
        />
      </label>
      <Choice
        label="State"
        value={filter.state}
        options={['', 'online', 'offline', 'charging', 'troubled']}
        onChange={(state) => change({ state })}
      />
      <Choice
        label="Fitness"
        value={filter.fitness}
        options={['', 'fit', 'untested', 'unfit']}
        onChange={(fitness) => change({ fitness })}
      />
    </>
  );
  return (
    <>
      <h1>Chargers</h1>
      <Adoption login={login} onAdded={page.reload} />
      <Card title="Registered" tools={tools}>
        <Loaded from={page}>
          {({ chargers, total, next }) => (
            <>
              <Table
                rows={chargers}
                columns={chargers.some(hasBackOffice) ? COLUMNS.toSpliced(2, 0, BACK_OFFICE_COLUMN) : COLUMNS}
                empty={query.length > 1 ? 'No charger matches.' : 'No charger is registered.'}
              />
              <p class="row">
                <span class="soft">
                  {chargers.length > 0 &&
                    `${figure(afters.length * PAGE_SIZE + 1)} to ${figure(afters.length * PAGE_SIZE + chargers.length)} of ${figure(total)}`}
                </span>
                <button
                  type="button"
                  class="end"
                  disabled={afters.length === 0}
                  onClick={() => setAfters(afters.slice(0, -1))}
                >
                  Previous
                </button>
                <button type="button" disabled={next === null} onClick={() => setAfters([...afters, next ?? ''])}>
                  Next
                </button>
              </p>
            </>
          )}
        </Loaded>
      </Card>
    </>
  );
}

type Added = ChargerSecrets & { url: string | null };

function Adoption({ login, onAdded }: { login: Login; onAdded: () => void }): VNode {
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
