import { CAUSE, type InformationObject, LAYOUTS, ON, SELECT, TYPE } from './asdu.js';
import type { Frame } from './frame.js';
import { timeText } from './time.js';

export type Trace = (peer: string, way: 'in' | 'out', frame: Frame) => void;

const CAUSE_NAMES = new Map<number, string>(Object.entries(CAUSE).map(([name, cause]) => [cause, name]));
const QUALITY_BITS = { invalid: 0x80, 'not topical': 0x40, substituted: 0x20, blocked: 0x10 };

/** One line, with the standard's names for functions and types. */
export function frameText(frame: Frame): string {
  if (frame.format === 'U') return `U ${frame.name}`;
  if (frame.format === 'S') return `S nr=${frame.nr}`;
  const { type, cause, station, objects, isNegative, isTest, unread } = frame.asdu;
  const why = `${CAUSE_NAMES.get(cause) ?? 'cause'}(${cause})${isNegative ? ' negative' : ''}${isTest ? ' test' : ''}`;
  const content = unread?.bytes.toString('hex') ?? objects.map((object) => objectText(type, object)).join(', ');
  return `I ns=${frame.ns} nr=${frame.nr} ${LAYOUTS[type]?.name ?? 'type'}(${type}) ${why} station ${station}: ${content}`;
}

function objectText(type: number, { address, value, qualifier = 0, time }: InformationObject): string {
  const words = [`${address} =`];
  if (value !== undefined) words.push(String(Number(value.toPrecision(7))));
  if (type === TYPE.state || type === TYPE.timedState) words.push(qualifier & ON ? 'on' : 'off');
  if (type === TYPE.interrogation) words.push(`group ${qualifier}`);
  else if (type >= TYPE.setpoint) words.push(...(qualifier & SELECT ? ['select'] : []));
  else words.push(...Object.entries(QUALITY_BITS).flatMap(([name, bit]) => (qualifier & bit ? name : [])));
  if (time) words.push(`at ${timeText(time)}`);
  return words.join(' ');
}
