import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import uPlot from 'uplot';
import { DAY_MS, MINUTE_MS, type Span } from './calendar.js';
import { day, figure, minute, second } from './format.js';

/** A shorter drag is a click. */
const LEAST_DRAG_PX = 8;

/** By the name of a colour of the theme. */
export type Colours = (name: string) => () => string;

interface PlotProps extends Span {
  readonly label: string;
  readonly columns: uPlot.AlignedData;
  /** Asked once. */
  readonly lines: (colour: Colours) => Pick<uPlot.Options, 'series' | 'bands'>;
  /** How many points it was made from. */
  readonly count: number;
  readonly onPoint: (tMs: number | null) => void;
  readonly onZoom?: (span: Span) => void;
  readonly children?: ComponentChildren;
}

/** Power over time. Dragging across it zooms in. */
export function Plot(props: PlotProps): VNode {
  const { label, columns, count, fromMs, untilMs, children } = props;
  const holder = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | null>(null);
  const latest = useRef(props);
  latest.current = props;

  useEffect(() => {
    const element = holder.current;
    if (!element) return undefined;
    const chart = new uPlot(
      optionsFor(element, () => latest.current),
      latest.current.columns,
      element,
    );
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
      plot.current?.setData(columns, false);
      plot.current?.setScale('x', { min: fromMs, max: untilMs });
    });
  }, [columns, fromMs, untilMs]);

  return (
    <div class="plot" ref={holder} role="img" aria-label={label} data-samples={count}>
      {count === 0 && <p class="soft">{children}</p>}
    </div>
  );
}

function tickText(tMs: number, stepMs: number): string {
  if (stepMs < MINUTE_MS) return second(tMs);
  const time = new Date(tMs);
  return stepMs >= DAY_MS || time.getHours() + time.getMinutes() === 0 ? day(tMs) : minute(tMs);
}

function optionsFor(element: HTMLElement, props: () => PlotProps): uPlot.Options {
  // A canvas does not resolve the theme's colours, so an element does.
  const colour: Colours = (name) => () => {
    element.style.color = `var(--${name})`;
    return getComputedStyle(element).color;
  };
  const axis = {
    stroke: colour('soft'),
    grid: { stroke: colour('rule'), width: 1 },
    ticks: { show: false },
    font: '11px system-ui',
  };
  const zoom = (plot: uPlot): void => {
    const { left, width } = plot.select;
    const [fromMs = 0, untilMs = 0] = [left, left + width].map((px) => Math.round(plot.posToVal(px, 'x')));
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    if (width >= LEAST_DRAG_PX) props().onZoom?.({ fromMs, untilMs });
  };
  return {
    width: element.clientWidth,
    height: element.clientHeight,
    ms: 1,
    padding: [12, 28, 0, 0],
    legend: { show: false },
    cursor: {
      y: false,
      drag: { x: props().onZoom !== undefined, setScale: false },
      points: { show: false },
      bind: { dblclick: () => null },
    },
    scales: {
      y: { range: (_plot, least, most) => [1.08 * Math.min(least ?? 0, -1_000), 1.08 * Math.max(most ?? 0, 1_000)] },
    },
    ...props().lines(colour),
    axes: [
      {
        ...axis,
        size: 26,
        space: 80,
        values: (_plot, ticks, _axis, _space, stepMs) => ticks.map((tMs) => tickText(tMs, stepMs)),
      },
      {
        ...axis,
        size: 72,
        values: (_plot, ticks, _axis, _space, stepW) =>
          ticks.map((powerW) => `${figure(powerW / 1_000, stepW % 1_000 === 0 ? 0 : 1)} kW`),
      },
    ],
    hooks: {
      setCursor: [({ cursor, data }) => props().onPoint(cursor.idx == null ? null : (data[0][cursor.idx] ?? null))],
      setSelect: [zoom],
    },
  };
}
