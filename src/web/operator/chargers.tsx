import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ChargerPage, ChargerView } from '../../bsp/api/schemas.js';
import { chargerPath, type Login, usePoll } from '../api.js';
import { figure, kW } from '../format.js';
import { Card, Choice, type Column, Loaded, State, Table } from '../widgets.js';
import { Adoption } from './adoption.js';
import { BackOfficeCell, hasBackOffice } from './back-office.js';

const PAGE_SIZE = 25;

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
