import { DateTime } from 'luxon';
import type { IspResult } from '../../chaincode/rules/series.js';
import type { TsoEvent } from '../tso-sim/tso.js';
import { table } from './output.js';

const grouped = (value: number, digits: number): string =>
  value.toLocaleString('en-GB', { minimumFractionDigits: digits, maximumFractionDigits: digits });

export function kilowatts(powerW: number | null): string {
  return powerW === null ? 'unknown' : `${grouped(powerW / 1_000, Math.abs(powerW) < 100_000 ? 1 : 0)} kW`;
}

export function seconds(durationMs: number): string {
  return `${Math.round(durationMs / 1_000)} s`;
}

export function euros(cents: number | null): string {
  return cents === null ? 'unsettled' : `${grouped(cents / 100, 2)} EUR`;
}

/** In the given zone, or else the machine's. */
export function timeOfDay(tMs: number, zone?: string): string {
  return DateTime.fromMillis(tMs, { zone }).toFormat('HH:mm:ss');
}

export function dateAndTime(tMs: number, zone?: string): string {
  return DateTime.fromMillis(tMs, { zone, locale: 'en-GB' }).toFormat('yyyy-MM-dd HH:mm ZZZZ');
}

export function ispTable<Isp extends Omit<IspResult, 'isp'>>(
  isps: readonly Isp[],
  label: (isp: Isp) => string,
): string {
  if (isps.length === 0) return 'No ISP was activated.';
  const pair = (upWh: number, downWh: number): string =>
    [upWh, downWh].map((wh) => grouped(wh / 1_000, wh < 10_000 && wh > 0 ? 3 : 1)).join(' / ');
  return table([
    ['ISP', 'requested kWh', 'delivered kWh', 'settled kWh', 'in band', 'verdict', 'to the BSP'],
    ['', 'up / down', 'up / down', 'up / down', '', '', ''],
    ...isps.map((isp) => [
      label(isp),
      pair(isp.requestedUpWh, isp.requestedDownWh),
      pair(isp.measuredUpWh, isp.measuredDownWh),
      pair(isp.settledUpWh, isp.settledDownWh),
      `${isp.inBand}/${isp.samples}`,
      isp.verdict,
      euros(isp.amountCents),
    ]),
  ]);
}

export function tsoEventLine(event: TsoEvent, nowMs: number, zone?: string): string {
  if (event.type === 'answer') {
    const { tMs, poolW, deltaW } = event.measurement;
    const figure = (name: string, powerW: number | null): string => `${name} ${kilowatts(powerW).padStart(10)}`;
    return [
      timeOfDay(tMs, zone),
      figure('setpoint', event.setpointW),
      figure('ΔP', deltaW),
      figure('pool', poolW),
    ].join('   ');
  }
  const { offer, ispStartMs } = event.bid;
  const terms = offer
    ? `${kilowatts(offer.sizeW)} ${offer.direction} at ${offer.rateBpPerMin / 100} %/min`
    : 'withdrawal';
  const outcome = event.refusal === null ? 'accepted' : `refused: ${event.refusal}`;
  return `${timeOfDay(nowMs, zone)}   bid for ${timeOfDay(ispStartMs, zone).slice(0, 5)}: ${terms}, ${outcome}`;
}
