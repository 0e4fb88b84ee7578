import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type uPlot from 'uplot';
import type { Board } from '../community/gateway/board.js';
import { type Login, usePoll } from './api.js';
import { dayAndMinute, euros, figure, kW, minute } from './format.js';
import { type Colours, Plot } from './plot.js';
import { Card, Mark, Stale, Table, Terms } from './widgets.js';

const HOUR_MS = 3_600_000;
const LEAST_ROUNDS_SHOWN = 12;

type Round = Board['rounds'][number];

const money = (microcents: number): string => euros(microcents / 1e6);
const price = (centsPerMWh: number): string => `${figure(centsPerMWh / 1_000, 1)} ct/kWh`;
const energy = (energyWh: number): string => (energyWh === 0 ? '' : `${figure(Math.abs(energyWh) / 1_000, 2)} kWh`);
const meanPrice = (microcents: number, energyWh: number): string =>
  energyWh === 0 ? '' : price(microcents / energyWh);

export function Community({ login }: { login: Login }): VNode {
  const polled = usePoll<Board>(login, 'community');
  const board = polled.data;
  return (
    <>
      <h1>Community {board?.name}</h1>
      <Stale from={polled} />
      {board ? <Market board={board} /> : !polled.error && <p class="soft">Loading…</p>}
    </>
  );
}

function Market({ board }: { board: Board }): VNode {
  const { rounds, roundMs, terms, nowMs, clockMs, book, accounts } = board;
  const inW = (energyWh: number): number => (energyWh * HOUR_MS) / roundMs;
  const [last, now] = [rounds.at(-1), rounds.findLast(({ startMs }) => startMs <= nowMs)];
  const savedMicrocents = accounts.reduce(
    (sum, account) => sum + (account.kind === 'driver' ? 0 : account.savedMicrocents),
    0,
  );
  return (
    <>
      {nowMs - clockMs > roundMs && (
        <p class="notice critical" role="alert">
          The market's clock stands at {dayAndMinute(clockMs)}, so nothing is traded. Start "afrr community serve".
        </p>
      )}
      <Card title="Now">
        <Terms
          kind="stats"
          of={[
            ['Mechanism', terms.mechanism],
            ['Planned load', now ? kW(inW(now.clearedWh + now.overWh)) : 'none yet'],
            ["Transformer's limit", terms.importLimitW === null ? 'none' : kW(terms.importLimitW)],
            ['Shared', now ? kW(inW(now.tradedWh)) : 'none yet'],
            ['Local price', (now && meanPrice(now.tradeMicrocents, now.tradedWh)) || 'no trade'],
            ['Saved so far', money(savedMicrocents)],
          ]}
        />
      </Card>
      <Card title="The transformer's load" width="half">
        <Load board={board} />
      </Card>
      <Card title="Prices" width="half">
        <Table<Round>
          rows={rounds.toReversed()}
          empty="No round has been cleared yet."
          height="short"
          columns={[
            ['Round', ({ startMs }) => minute(startMs)],
            ['Traded', ({ tradedWh }) => energy(tradedWh), 'figure'],
            ['Grid pays', ({ exportCentsPerMWh }) => price(exportCentsPerMWh), 'figure'],
            ['Local price', ({ tradeMicrocents, tradedWh }) => meanPrice(tradeMicrocents, tradedWh), 'figure'],
            ['Grid asks', ({ importCentsPerMWh }) => price(importCentsPerMWh), 'figure'],
            ['Saved', ({ settled }) => (settled ? money(settled.savedMicrocents) : 'unsettled'), 'figure'],
          ]}
        />
      </Card>
      <Card
        title={last ? `The book of ${minute(last.startMs)}, cleared by ${last.clearedBy}` : 'The book'}
        width="half"
      >
        <Table
          rows={book.toSorted((a, b) => a.side.localeCompare(b.side) || a.member.localeCompare(b.member))}
          empty="No one has placed an order."
          height="tall"
          columns={[
            ['Member', ({ member, id }) => (id === 0 ? member : `${member}, car ${id}`)],
            ['Side', ({ side }) => side],
            ['Order', ({ energyWh }) => energy(energyWh), 'figure'],
            ['Traded', ({ tradedWh }) => energy(tradedWh), 'figure'],
            ['At', ({ microcents, tradedWh }) => meanPrice(microcents, tradedWh), 'figure'],
            ['With the grid', ({ gridWh, overWh }) => energy(gridWh + overWh), 'figure'],
          ]}
        />
      </Card>
      <Card
        title="Accounts"
        width="half"
        tools={<span class="soft">They add up to {money(board.balanceMicrocents)}</span>}
      >
        <Table
          rows={accounts}
          empty=""
          height="tall"
          columns={[
            ['Account', ({ name }) => name],
            ['Kind', (account) => <Standing account={account} />],
            ['Balance', ({ balanceMicrocents }) => money(balanceMicrocents), 'figure'],
            ['In escrow', ({ escrowMicrocents }) => money(escrowMicrocents), 'figure'],
            ['Saved', ({ kind, savedMicrocents }) => (kind === 'other' ? '' : money(savedMicrocents)), 'figure'],
          ]}
        />
      </Card>
    </>
  );
}

function Standing({
  account: { kind, isRemoved, isUnread, balanceMicrocents },
}: {
  account: Board['accounts'][number];
}): VNode | null {
  if (kind === 'other') return null;
  if (isRemoved) return <Mark tone="soft">removed</Mark>;
  if (balanceMicrocents <= 0) return <Mark tone="bad">no deposit</Mark>;
  return isUnread ? <Mark tone="warn">no reading</Mark> : <span>{kind}</span>;
}

function Load({ board: { rounds, roundMs, terms, nowMs } }: { board: Board }): VNode {
  const untilMs = (rounds.at(-1)?.startMs ?? nowMs) + roundMs;
  const fromMs = Math.min(rounds[0]?.startMs ?? untilMs, untilMs - LEAST_ROUNDS_SHOWN * roundMs);
  const columns = useMemo((): uPlot.AlignedData => {
    const series = (powerW: (round: Round) => number | null): (number | null)[] =>
      rounds.flatMap((round) => [powerW(round), powerW(round)]);
    return [
      rounds.flatMap(({ startMs }) => [startMs, startMs + roundMs - 1]),
      series(() => terms.importLimitW),
      series(({ clearedWh, overWh }) => ((clearedWh + overWh) * HOUR_MS) / roundMs),
      series(({ settled }) => (settled ? (settled.meteredWh * HOUR_MS) / roundMs : null)),
    ];
  }, [rounds, roundMs, terms.importLimitW]);
  return (
    <>
      <p class="soft">Shaded: as metered. Dashed: as planned. The red line is the limit, and feed-in is negative.</p>
      <Plot
        label="The transformer's load against its limit, in kW"
        {...{ fromMs, untilMs, columns }}
        count={rounds.length}
        lines={linesOf}
        onPoint={() => {}}
      >
        No round has been cleared yet.
      </Plot>
    </>
  );
}

function linesOf(colour: Colours): Pick<uPlot.Options, 'series'> {
  const line = { points: { show: false }, width: 1.5 };
  return {
    series: [
      {},
      { ...line, stroke: colour('bad') },
      { ...line, stroke: colour('other'), dash: [6, 4] },
      { ...line, stroke: colour('main'), fill: colour('band') },
    ],
  };
}
