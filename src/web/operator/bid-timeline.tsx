import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { BidsView, StatusView } from '../../bsp/api/schemas.js';
import { dayAndMinute, euros, figure, kW, minute } from '../format.js';
import { Terms } from '../parts.js';

type Direction = 'up' | 'down';

export function BidTimeline({ bids, sizings, status: { nowMs, ispMs } }: BidsView & { status: StatusView }): VNode {
  const [chosenMs, setChosenMs] = useState<number | null>(null);
  const strip = useRef<HTMLDivElement>(null);
  const startsMs = [...new Set([...bids, ...sizings].map(({ ispStartMs }) => ispStartMs))]
    .sort((a, b) => a - b)
    .slice(-100);
  const shownMs = chosenMs ?? startsMs.at(-1);
  useEffect(() => {
    if (chosenMs === null) strip.current?.scrollTo({ left: strip.current.scrollWidth });
  }, [shownMs, chosenMs]);
  if (shownMs === undefined)
    return <p class="soft">No bid has been sized. The gateway bids only while it hears the TSO.</p>;

  const bidAt = (startMs: number, direction: Direction): BidsView['bids'][number] | undefined =>
    bids.find((bid) => bid.ispStartMs === startMs && bid.direction === direction);
  const largestW = Math.max(1, ...bids.map(({ sizeW }) => sizeW));
  const grounds = (direction: Direction): VNode => {
    const bid = bidAt(shownMs, direction);
    const terms = bid?.sizeW
      ? `${kW(bid.sizeW)} at ${euros(bid.priceCentsPerMWh ?? 0)}/MWh, ${bid.refusal ?? bid.state}.`
      : bid
        ? 'Withdrawn.'
        : 'No bid.';
    return (
      <>
        <b>{terms}</b> {bid?.why ?? sizings.find(({ ispStartMs }) => ispStartMs === shownMs)?.[direction].why}
      </>
    );
  };
  return (
    <>
      <div class="timeline" ref={strip}>
        {startsMs.map((startMs) => {
          const [upW, downW] = [bidAt(startMs, 'up')?.sizeW ?? 0, bidAt(startMs, 'down')?.sizeW ?? 0];
          const isNow = startMs <= nowMs && nowMs < startMs + ispMs;
          return (
            <button
              type="button"
              key={startMs}
              aria-pressed={startMs === shownMs}
              aria-current={isNow ? 'time' : undefined}
              onClick={() => setChosenMs(startMs === chosenMs ? null : startMs)}
            >
              <span>
                {figure(upW / 1_000)}
                <span class="spoken"> kW up, </span>
              </span>
              <i class="up" style={{ height: `${(100 * upW) / largestW}%` }} />
              <i class="down" style={{ height: `${(100 * downW) / largestW}%` }} />
              <span>
                {figure(downW / 1_000)}
                <span class="spoken"> kW down, </span>
              </span>
              <span class="soft">{isNow ? 'now' : minute(startMs)}</span>
            </button>
          );
        })}
      </div>
      <Terms
        kind="facts"
        of={[
          ['ISP', dayAndMinute(shownMs)],
          ['Up', grounds('up')],
          ['Down', grounds('down')],
        ]}
      />
    </>
  );
}
