import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import type { ChartSample } from '../report/chart-sample.js';
import { figure, kW, minute, second, zoneAt, zonedSecond } from './format.js';

/** Samples further apart than this many steps have a gap between them. */
const STEPS_FOR_A_GAP = 2.5;

interface ChartProps {
  readonly samples: readonly ChartSample[];
  readonly fromMs: number;
  readonly untilMs: number;
}

/** The picture by which a balancing pool is judged. */
export function BandChart({ samples, fromMs, untilMs }: ChartProps): VNode {
  const holder = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | null>(null);
  const [pointedMs, setPointedMs] = useState<number | null>(null);

  useEffect(() => {
    const element = holder.current;
    if (!element) return undefined;
    const chart = new uPlot(optionsFor(element, setPointedMs), [[], [], [], [], []], element);
    plot.current = chart;
    const resizing = new ResizeObserver(() =>
      chart.setSize({ width: element.clientWidth, height: element.clientHeight }),
    );
    resizing.observe(element);
    const redraw = (): void => chart.redraw(false, true);
    const scheme = matchMedia('(prefers-color-scheme: dark)');
    scheme.addEventListener('change', redraw);
    addEventListener('themechange', redraw);
    return () => {
      scheme.removeEventListener('change', redraw);
      removeEventListener('themechange', redraw);
      resizing.disconnect();
      chart.destroy();
    };
  }, []);

  useEffect(() => {
    plot.current?.batch(() => {
      plot.current?.setData(columnsOf(samples), false);
      plot.current?.setScale('x', { min: fromMs, max: untilMs });
    });
  }, [samples, fromMs, untilMs]);

  const [tMs, setpointW, deltaW, lowerW, upperW] = samples.find(([atMs]) => atMs === pointedMs) ?? samples.at(-1) ?? [];
  const isActivated = lowerW != null;
  return (
    <>
      <div class="row">
        <span>
          <i class="key dashed" />
          setpoint {tMs && kW(setpointW)}
        </span>
        <span>
          <i class="key solid" />
          delivered {isActivated && kW(deltaW)}
        </span>
        <span>
          <i class="key band" />
          band {isActivated && `${kW(lowerW)} to ${kW(upperW)}`}
        </span>
        <span class="soft end">{tMs && `${isActivated ? '' : 'no activation at '}${zonedSecond(tMs)}`}</span>
      </div>
      <div
        class="plot"
        ref={holder}
        role="img"
        aria-label={`Setpoint, band and delivered power in kW, upward positive; times in ${zoneAt(untilMs)}`}
        data-samples={samples.length}
      >
        {samples.length === 0 && <p class="soft">No samples in this period.</p>}
      </div>
    </>
  );
}

function columnsOf(samples: readonly ChartSample[]): uPlot.AlignedData {
  const stepMs = samples
    .slice(1, 20)
    .reduce((leastMs, [tMs], i) => Math.min(leastMs, tMs - (samples[i]?.[0] ?? 0)), Number.POSITIVE_INFINITY);
  const drawn = samples.flatMap((sample, i): (number | null)[][] => {
    const beforeMs = samples[i - 1]?.[0] ?? sample[0];
    return sample[0] - beforeMs > STEPS_FOR_A_GAP * stepMs ? [[beforeMs + stepMs], sample] : [sample];
  });
  const column = (index: number): (number | null)[] => drawn.map((sample) => sample[index] ?? null);
  return [drawn.map(([tMs]) => tMs ?? 0), column(4), column(3), column(1), column(2)];
}

function optionsFor(element: HTMLElement, onPoint: (tMs: number | null) => void): uPlot.Options {
  // A canvas does not resolve the theme's colours, so an element does.
  const colour = (name: string) => (): string => {
    element.style.color = `var(--${name})`;
    return getComputedStyle(element).color;
  };
  const axis = {
    stroke: colour('soft'),
    grid: { stroke: colour('rule'), width: 1 },
    ticks: { show: false },
    font: '11px system-ui',
  };
  const line = { points: { show: false } };
  const edge = { ...line, stroke: colour('band'), width: 1 };
  return {
    width: element.clientWidth,
    height: element.clientHeight,
    ms: 1,
    padding: [12, 28, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false }, points: { show: false } },
    scales: {
      y: { range: (_plot, least, most) => [1.08 * Math.min(least ?? 0, -1_000), 1.08 * Math.max(most ?? 0, 1_000)] },
    },
    series: [
      {},
      edge,
      edge,
      { ...line, stroke: colour('other'), width: 1.5, dash: [6, 4] },
      { ...line, stroke: colour('main'), width: 2 },
    ],
    bands: [{ series: [1, 2], fill: colour('band') }],
    axes: [
      {
        ...axis,
        size: 26,
        space: 70,
        values: (_plot, ticks, _axis, _space, stepMs) =>
          ticks.map((tMs) => (stepMs < 60_000 ? second(tMs) : minute(tMs))),
      },
      {
        ...axis,
        size: 72,
        values: (_plot, ticks, _axis, _space, stepW) =>
          ticks.map((powerW) => `${figure(powerW / 1_000, stepW < 1_000 ? 1 : 0)} kW`),
      },
    ],
    hooks: { setCursor: [({ cursor, data }) => onPoint(cursor.idx == null ? null : (data[0][cursor.idx] ?? null))] },
  };
}
