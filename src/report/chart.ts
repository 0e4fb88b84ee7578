import { DateTime } from 'luxon';
import { MINUTE_MS } from '../../chaincode/rules/units.js';
import { grouped } from './format.js';
import { type Html, html } from './html.js';

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [1_060, 230, 56, 24, 8, 22];
const TIME_STEPS_MIN = [1, 2, 5, 15, 30, 60, 120, 180, 360, 720, 1_440, 2_880, 5_760];

/** A null value breaks the line. */
type Point = readonly [tMs: number, value: number | null];

export interface Frame {
  readonly fromMs: number;
  readonly untilMs: number;
  readonly zone: string;
}

export interface Chart extends Frame {
  readonly title: string;
  readonly unit: string;
  readonly lines: readonly {
    readonly name: string;
    readonly style: 'solid' | 'dashed';
    readonly points: readonly Point[];
  }[];
  readonly band?: { readonly name: string; readonly lower: readonly Point[]; readonly upper: readonly Point[] };
  /** Periods to shade as failed. */
  readonly failed?: readonly (readonly [fromMs: number, untilMs: number])[];
  /** What the key calls them. */
  readonly failedName?: string;
}

export interface BandSample {
  readonly tMs: number;
  readonly setpointW: number;
  readonly deltaW: number | null;
  readonly lowerW: number;
  readonly upperW: number;
}

/** The picture by which a balancing pool is judged. */
export function bandChart({
  samples,
  failed,
  ...frame
}: Frame & Pick<Chart, 'failed' | 'failedName'> & { readonly samples: readonly BandSample[] }): Html {
  const kW = (valueW: (sample: BandSample) => number | null): Point[] =>
    samples.map((sample) => [sample.tMs, valueW(sample) === null ? null : (valueW(sample) ?? 0) / 1_000]);
  return chart({
    ...frame,
    title: 'Band and delivery, upward positive',
    unit: 'kW',
    failed,
    band: { name: 'band', lower: kW(({ lowerW }) => lowerW), upper: kW(({ upperW }) => upperW) },
    lines: [
      { name: 'setpoint', style: 'dashed', points: kW(({ setpointW }) => setpointW) },
      { name: 'ΔP', style: 'solid', points: kW(({ deltaW }) => deltaW) },
    ],
  });
}

export function chart({ title, unit, lines, band, failed = [], failedName = 'failed ISP', ...frame }: Chart): Html {
  const { fromMs, untilMs } = frame;
  const all = [...lines.map(({ points }) => points), band?.lower ?? [], band?.upper ?? []].flat();
  const ticks = valueTicks(
    all.reduce((least, [, value]) => Math.min(least, value ?? 0), 0),
    all.reduce((most, [, value]) => Math.max(most, value ?? 0), 0),
  );
  const [least = 0, most = 1] = [ticks[0], ticks.at(-1)];
  const x = (tMs: number): number => Math.round(LEFT + ((tMs - fromMs) / (untilMs - fromMs)) * (WIDTH - LEFT - RIGHT));
  const y = (value: number): string => (TOP + ((most - value) / (most - least)) * (HEIGHT - TOP - BOTTOM)).toFixed(1);
  const pathOf = (points: readonly Point[]): string =>
    extremesByColumn(points, x)
      .map(([tMs, value], i, kept) =>
        value === null ? '' : `${(kept[i - 1]?.[1] ?? null) === null ? 'M' : 'L'}${x(tMs)} ${y(value)}`,
      )
      .join('');
  const key = (style: string, name: string): Html =>
    html`<span><svg width="24" height="10">${style === 'band' || style === 'mark' ? html`<rect class="${style}" width="22" height="10"/>` : html`<line class="${style}" x2="22" y1="5" y2="5"/>`}</svg> ${name}</span>`;
  return html`<figure><figcaption>${title}, ${unit} ${lines.map(({ style, name }) => key(style, name))} ${band ? key('band', band.name) : ''} ${failed.length > 0 ? key('mark', failedName) : ''}</figcaption>
    <div class="scroll"><svg class="plot" viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${title}">
    ${ticks.map((value) => html`<line class="grid" x1="${LEFT}" x2="${WIDTH - RIGHT}" y1="${y(value)}" y2="${y(value)}"/><text x="${LEFT - 6}" y="${y(value)}" dy="4" text-anchor="end">${grouped(value, most - least < 5 ? 1 : 0)}</text>`)}
    ${timeTicks(frame).map(([tMs, label]) => html`<text x="${x(tMs)}" y="${HEIGHT - 5}" text-anchor="middle">${label}</text>`)}
    ${failed.map(([startMs, endMs]) => html`<rect class="mark" x="${x(startMs)}" width="${Math.max(1, x(endMs) - x(startMs))}" y="${TOP}" height="${HEIGHT - TOP - BOTTOM}"/>`)}
    ${band && band.upper.length > 0 ? html`<path class="band" d="${pathOf(band.upper)}${pathOf(band.lower.toReversed()).replace('M', 'L')}Z"/>` : ''}
    ${lines.map(({ style, points }) => html`<path class="${style}" d="${pathOf(points)}"/>`)}
    </svg></div></figure>`;
}

/** A day has more samples than the chart has columns. Keeping each column's lowest and highest hides no excursion. */
function extremesByColumn(points: readonly Point[], columnOf: (tMs: number) => number): Point[] {
  const kept: Point[] = [];
  for (let start = 0, end = 0; start < points.length; start = end) {
    const [startMs = 0, first = null] = points[start] ?? [];
    while (
      end < points.length &&
      columnOf(points[end]?.[0] ?? 0) === columnOf(startMs) &&
      (points[end]?.[1] === null) === (first === null)
    )
      end++;
    const column = points.slice(start, end);
    const sorted = column.toSorted((a, b) => (a[1] ?? 0) - (b[1] ?? 0));
    kept.push(...column.filter((point) => point === sorted[0] || point === sorted.at(-1)));
  }
  return kept;
}

function valueTicks(least: number, most: number): number[] {
  const rough = Math.max(most - least, 1) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.floor(least / step);
  return Array.from({ length: Math.max(2, Math.ceil(most / step) - first + 1) }, (_, i) => (first + i) * step);
}

function timeTicks({ fromMs, untilMs, zone }: Frame): [number, string][] {
  const stepMs =
    MINUTE_MS * (TIME_STEPS_MIN.find((minutes) => (untilMs - fromMs) / MINUTE_MS / minutes <= 12) ?? 10_080);
  const midnightMs = DateTime.fromMillis(fromMs, { zone }).startOf('day').toMillis();
  const ticks: [number, string][] = [];
  for (let tMs = midnightMs + Math.ceil((fromMs - midnightMs) / stepMs) * stepMs; tMs <= untilMs; tMs += stepMs) {
    ticks.push([
      tMs,
      DateTime.fromMillis(tMs, { zone, locale: 'en-GB' }).toFormat(stepMs >= 720 * MINUTE_MS ? 'd MMM HH:mm' : 'HH:mm'),
    ]);
  }
  return ticks;
}
