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
  const powersW = [...drawn, ...steps].map(([, powerW]) => powerW ?? 0);
  const [leastW, mostW] = [Math.min(0, ...powersW), Math.max(1_000, ...powersW)];
  const yOf = (powerW: number): number => (HEIGHT * (mostW - powerW)) / (mostW - leastW);
  const xOf = (tMs: number): number => (WIDTH * (Math.min(tMs, endMs) - pluggedMs)) / (endMs - pluggedMs);
  const outline = (points: StayView['drawn'], untilMs: number): string => {
    const corners = points.map(([tMs, powerW]) => `H${xOf(tMs)}V${yOf(powerW ?? 0)}`);
    return `M0 ${yOf(0)}${corners.join('')}H${xOf(untilMs)}V${yOf(0)}Z`;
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
        {leastW < 0 && <span>under the line: given back</span>}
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
        {leastW < 0 && <path class="now" d={`M0 ${yOf(0)}H${WIDTH}`} />}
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
