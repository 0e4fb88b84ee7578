import { HOUR_MS } from '../../../chaincode/rules/units.js';
import type { MeterSample } from './sample.js';

/** A meter that has shown this power since the epoch, so that its registers outlast a restart. */
export function steadySample(powerW: number, atMs: number): MeterSample {
  const energyWh = Math.round((Math.abs(powerW) * atMs) / HOUR_MS);
  return { atMs, importWh: powerW > 0 ? energyWh : 0, exportWh: powerW > 0 ? 0 : energyWh, powerW };
}
