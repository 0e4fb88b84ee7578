import type { IspResult } from '../../chaincode/rules/series.js';
import type { FirstTokens } from '../deployment/init.js';
import { priorityOf } from '../market/messages.js';
import { euros, kilowatts, timeOfDay } from '../report/format.js';
import { ispRows } from '../report/isp-rows.js';
import type { TsoEvent } from '../tso-sim/tso.js';
import { table } from './output.js';

export function ispTable<Isp extends Omit<IspResult, 'isp'>>(
  isps: readonly Isp[],
  label: (isp: Isp) => string,
): string {
  return isps.length === 0 ? 'No ISP was activated.' : table(ispRows(isps, label));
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
    ? `${kilowatts(offer.sizeW)} ${offer.direction} at ${offer.rateBpPerMin / 100} %/min${priorityOf(offer) > 1 ? `, from ${euros(offer.priceCentsPerMWh)}/MWh` : ''}`
    : 'withdrawal';
  const outcome = event.refusal === null ? 'accepted' : `refused: ${event.refusal}`;
  return `${timeOfDay(nowMs, zone)}   bid for ${timeOfDay(ispStartMs, zone).slice(0, 5)}: ${terms}, ${outcome}`;
}

/** The tokens are in the fragment, which a browser sends to no server. */
export function consoleLink(httpUrl: string, { operatorToken, tsoToken, auditorToken }: FirstTokens): string {
  return `${httpUrl}/#token=${[operatorToken, tsoToken, auditorToken].join()}`;
}
