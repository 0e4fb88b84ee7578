import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import uPlot from 'uplot';
import type { PowerView } from '../../bsp/api/schemas.js';
import { call, chargerPath, type Login, useLoaded } from '../api.js';
import { queryOf, type Span } from '../calendar.js';
import { dayAndMinute, kW } from '../format.js';
import { type Colours, Plot } from '../plot.js';
import { addressOf, showRange, spanOf, type TimeRange } from '../time-range.js';
import { Card, Loaded } from '../widgets.js';

interface Props {
  readonly login: Login;
  readonly id: string;
  readonly range: TimeRange;
  readonly nowMs: number;
}

export function PowerChart({ login, id, range, nowMs }: Props): VNode {
  const span = spanOf(range, nowMs);
  const load = (): Promise<PowerView> => call(login.token, `${chargerPath(id)}/power?${queryOf(span)}`);
  return (
    <Card title="Power" tools={<span class="soft">Drag to zoom in</span>}>
      <Loaded from={useLoaded(addressOf(range), load, 10_000)}>
        {({ points }) => <Steps id={id} points={points} span={span} nowMs={nowMs} />}
      </Loaded>
    </Card>
  );
}

function Steps({ id, points, span, nowMs }: PowerView & { id: string; span: Span; nowMs: number }): VNode {
  const [pointedMs, setPointedMs] = useState<number | null>(null);
  const endMs = Math.min(span.untilMs, nowMs);
  const sumsW = useMemo(() => sumsOf(points, endMs), [points, endMs]);
  const columns = useMemo((): uPlot.AlignedData => [[...sumsW.keys()], [...sumsW.values()]], [sumsW]);
  const pointedW = sumsW.get(pointedMs ?? 0);
  return (
    <>
      <p class="soft">
        {pointedMs && pointedW != null
          ? `${kW(pointedW)} from ${dayAndMinute(pointedMs)}`
          : 'All connectors together. There is no line without a car or a reading.'}
      </p>
      <Plot
        {...span}
        label={`What the cars at ${id} drew, in kW`}
        columns={columns}
        count={points.length}
        lines={linesOf}
        onPoint={setPointedMs}
        onZoom={(zoomed) => showRange(chargerPath(id), zoomed)}
      >
        No car charged in this time, or it is too long ago.
      </Plot>
    </>
  );
}

/** By time. */
function sumsOf(points: PowerView['points'], endMs: number): Map<number, number | null> {
  const [drawsW, sumsW] = [new Map<number, number>(), new Map<number, number | null>()];
  const noteAt = (tMs: number): unknown =>
    sumsW.set(tMs, drawsW.size === 0 ? null : [...drawsW.values()].reduce((sumW, drawW) => sumW + drawW));
  for (const [connectorId, tMs, powerW] of points) {
    if (powerW === null) drawsW.delete(connectorId);
    else drawsW.set(connectorId, powerW);
    noteAt(tMs);
  }
  if (endMs > (points.at(-1)?.[1] ?? endMs)) noteAt(endMs);
  return sumsW;
}

function linesOf(colour: Colours): Pick<uPlot.Options, 'series'> {
  const paths = uPlot.paths.stepped?.({ align: 1, alignGaps: 1 });
  return { series: [{}, { points: { show: false }, paths, stroke: colour('main'), fill: colour('band'), width: 1.5 }] };
}
