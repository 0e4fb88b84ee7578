import type { VNode } from 'preact';
import type { StayView } from '../../bsp/api/driver-schemas.js';
import { kW, minute } from '../format.js';
import { when } from './words.js';

const [WIDTH, HEIGHT] = [1_000, 100];

interface Props {
  readonly drawn: StayView['drawn'];
  readonly plan: NonNullable<StayView['plan']>;
  readonly pluggedMs: number;
  readonly departureMs: number;
  readonly nowMs: number;
}

/** The whole stay: what was charged, what is planned, and when the car is ready. */
export function StayChart({ drawn, plan: { steps, readyMs }, pluggedMs, departureMs, nowMs }: Props): VNode {
  const endMs = Math.max(departureMs, readyMs ?? 0, nowMs + 1);
  const mostW = Math.max(1_000, ...[...drawn, ...steps].map(([, powerW]) => powerW ?? 0));
  const xOf = (tMs: number): number => (WIDTH * (Math.min(tMs, endMs) - pluggedMs)) / (endMs - pluggedMs);
  const outline = (points: StayView['drawn'], untilMs: number): string => {
    const corners = points.map(([tMs, powerW]) => `H${xOf(tMs)}V${HEIGHT * (1 - Math.max(0, powerW ?? 0) / mostW)}`);
    return `M0 ${HEIGHT}${corners.join('')}H${xOf(untilMs)}V${HEIGHT}Z`;
  };
  const line = (tMs: number, kind: string): VNode => <path class={kind} d={`M${xOf(tMs)} 0V${HEIGHT}`} />;
  const planned = steps.map(([tMs, powerW]) => `from ${minute(tMs)} ${kW(powerW)}`).slice(0, 12);
  return (
    <figure class="stay-chart">
      <div class="row soft">
        <span>
          <i class="key drawn" /> charged
        </span>
        <span>
          <i class="key band" /> planned
        </span>
        <span class="end">up to {kW(mostW)}</span>
      </div>
      <svg
        viewBox={`0 0 ${WIDTH} ${HEIGHT}`}
        preserveAspectRatio="none"
        role="img"
        aria-label={`The plan: ${planned.join(', ')}`}
      >
        <path class="planned" d={outline(steps, endMs)} />
        <path class="drawn" d={outline(drawn, nowMs)} />
        {line(nowMs, 'now')}
        {line(departureMs, 'departure')}
      </svg>
      <figcaption class="row soft">
        <span>{when(pluggedMs, nowMs)}</span>
        <span>{minute((pluggedMs + endMs) / 2)}</span>
        <span>{when(endMs, nowMs)}</span>
      </figcaption>
    </figure>
  );
}
