import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { BidsView, StatusView } from '../../bsp/api/schemas.js';
import { dayAndMinute, euros, figure, kW, minute } from '../format.js';
import { Terms } from '../widgets.js';

type Kind = BidsView['bids'][number]['kind'];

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

  const bidAt = (startMs: number, kind: Kind): BidsView['bids'][number] | undefined =>
    bids.find((bid) => bid.ispStartMs === startMs && bid.kind === kind);
  const sizeW = (startMs: number, kind: Kind): number => bidAt(startMs, kind)?.sizeW ?? 0;
  const upwardW = (startMs: number): number => sizeW(startMs, 'up') + sizeW(startMs, 'discharge');
  const largestW = Math.max(1, ...startsMs.flatMap((startMs) => [upwardW(startMs), sizeW(startMs, 'down')]));
  const shownSizings = sizings.find(({ ispStartMs }) => ispStartMs === shownMs);
  const grounds = (kind: Kind): VNode => {
    const bid = bidAt(shownMs, kind);
    const terms = bid?.sizeW
      ? `${kW(bid.sizeW)} at ${euros(bid.priceCentsPerMWh ?? 0)}/MWh, ${bid.refusal ?? bid.state}.`
      : bid
        ? 'Withdrawn.'
        : 'No bid.';
    return (
      <>
        <b>{terms}</b> {bid?.why ?? shownSizings?.[kind]?.why}
      </>
    );
  };
  return (
    <>
      <div class="timeline" ref={strip}>
        {startsMs.map((startMs) => {
          const [upW, downW] = [upwardW(startMs), sizeW(startMs, 'down')];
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
              <i class="up" style={{ height: `${(100 * upW) / largestW}%` }}>
                <i class="discharge" style={{ height: `${(100 * sizeW(startMs, 'discharge')) / (upW || 1)}%` }} />
              </i>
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
          ...(bidAt(shownMs, 'discharge') || shownSizings?.discharge
            ? ([['Up by discharge', grounds('discharge')]] as const)
            : []),
          ['Down', grounds('down')],
        ]}
      />
    </>
  );
}
