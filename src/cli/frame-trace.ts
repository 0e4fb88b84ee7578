import { Option } from 'commander';
import type { Deployment } from '../deployment/services.js';
import { frameText, type Trace } from '../iec104/trace.js';
import { InputError } from '../runtime/errors.js';
import { print } from './output.js';

export function traceOption(): Option {
  return new Option('--iec104-trace', 'print every IEC 104 frame, decoded');
}

export function frameTrace(
  { iec104Trace }: { iec104Trace?: boolean },
  { config, host }: Deployment,
): Trace | undefined {
  if (!iec104Trace) return undefined;
  if (!config.tsoLink.iec104) throw new InputError('--iec104-trace needs "tsoLink.iec104" in config.json');
  return (peer, way, frame) =>
    print(`${new Date(host.clock.nowMs()).toISOString()} ${way === 'in' ? '<' : '>'} ${peer} ${frameText(frame)}`);
}
