import type { VNode } from 'preact';
import type { CapacityView } from '../../bsp/api/capacity-routes.js';
import { type Login, usePoll } from '../api.js';
import { dayAndMinute, euros, kW, minute } from '../format.js';
import { Card, type Column, Mark, Table } from '../widgets.js';

type Offer = CapacityView['offers'][number];

const termsText = ({ sizeW, priceCentsPerMWh }: NonNullable<Offer['result']>): string =>
  `${kW(sizeW)} at ${euros(priceCentsPerMWh)}/MW/h`;

function cover({ settledIsps, coveredIsps }: Offer): VNode | string {
  const text = settledIsps === 0 ? '' : `${coveredIsps} of ${settledIsps}`;
  return coveredIsps < settledIsps ? <Mark tone="bad">{text}</Mark> : text;
}

const COLUMNS: Column<Offer>[] = [
  ['Block', ({ startMs, endMs, direction }) => `${dayAndMinute(startMs)} to ${minute(endMs)}, ${direction}`],
  ['Offered', (offer) => <span title={offer.why}>{termsText(offer)}</span>],
  ['Awarded', ({ result }) => (result === null ? 'no answer yet' : result.sizeW > 0 ? termsText(result) : 'declined')],
  ['ISPs covered', cover, 'figure'],
  ['Fee', ({ feeCents }) => euros(feeCents), 'figure'],
  ['Fee lost', ({ lostCents }) => euros(lostCents), 'figure'],
];

/** Nothing, for a gateway that sells no capacity. */
export function Capacity({ login }: { login: Login }): VNode | null {
  const { data } = usePoll<CapacityView>(login, 'capacity', 30_000);
  if (!data || (data.nextGateMs === null && data.offers.length === 0)) return null;
  const next = data.nextGateMs !== null && <span class="soft">Next offers by {dayAndMinute(data.nextGateMs)}</span>;
  return (
    <Card title="Capacity" tools={next || undefined}>
      <Table
        rows={data.offers.filter(({ sizeW }) => sizeW > 0).reverse()}
        columns={COLUMNS}
        empty={data.offers.at(-1)?.why ?? 'Offers are made in the hour before the gate, while the TSO is heard.'}
      />
    </Card>
  );
}
