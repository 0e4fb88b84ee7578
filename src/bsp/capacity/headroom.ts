import type { OperatorData } from '../operator-data.js';
import type { GatewaySettings } from '../settings.js';

/** What the limits of all areas together leave for cars. One area without a limit makes it endless. */
export function headroomOf({ planning }: GatewaySettings, areaOf: OperatorData['areaOf']): (tMs: number) => number {
  const areas = [...new Set([null, ...Object.keys(planning.areas)].map(areaOf))];
  return (tMs) => areas.reduce((sumW, { limitW, loadW }) => sumW + Math.max(0, limitW - loadW(tMs)), 0);
}
