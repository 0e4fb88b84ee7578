import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type uPlot from 'uplot';
import type { ChartSample } from '../report/chart-sample.js';
import { DAY_MS, type Span } from './calendar.js';
import { dayAndMinute, kW, zoneAt, zonedSecond } from './format.js';
import { Term } from './help.js';
import { type Colours, Plot } from './plot.js';

/** Samples further apart than this many steps have a gap between them. */
const STEPS_FOR_A_GAP = 2.5;

interface ChartProps extends Span {
  readonly samples: readonly ChartSample[];
  readonly onZoom?: (span: Span) => void;
}

/** The picture by which a balancing pool is judged. */
export function BandChart({ samples, ...frame }: ChartProps): VNode {
  const [pointedMs, setPointedMs] = useState<number | null>(null);
  const columns = useMemo(() => columnsOf(samples), [samples]);
  const [tMs, setpointW, deltaW, lowerW, upperW] = samples.find(([atMs]) => atMs === pointedMs) ?? samples.at(-1) ?? [];
  const isActivated = lowerW != null;
  const timeText = frame.untilMs - frame.fromMs > DAY_MS ? dayAndMinute : zonedSecond;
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
          <Term name="Band" shownAs={isActivated ? `band ${kW(lowerW)} to ${kW(upperW)}` : 'band'} />
        </span>
        <span class="soft end">{tMs && `${isActivated ? '' : 'no activation at '}${timeText(tMs)}`}</span>
      </div>
      <Plot
        {...frame}
        label={`Setpoint, band and delivered power in kW, upward positive; times in ${zoneAt(frame.untilMs)}`}
        columns={columns}
        count={samples.length}
        lines={linesOf}
        onPoint={setPointedMs}
      >
        No samples in this period.
      </Plot>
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

function linesOf(colour: Colours): Pick<uPlot.Options, 'series' | 'bands'> {
  const line = { points: { show: false } };
  const edge = { ...line, stroke: colour('band'), width: 1 };
  return {
    series: [
      {},
      edge,
      edge,
      { ...line, stroke: colour('other'), width: 1.5, dash: [6, 4] },
      { ...line, stroke: colour('main'), width: 2 },
    ],
    bands: [{ series: [1, 2], fill: colour('band') }],
  };
}
