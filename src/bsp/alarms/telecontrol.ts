import { kilowatts, seconds } from '../../report/format.js';
import type { Iec104Status } from '../tso/telecontrol.js';
import type { Cause } from './alarm.js';

const MAX_CLOCK_OFFSET_MS = 2_000;

/** What is wrong on the IEC 104 link now. */
export function telecontrolCauses({ url, unheardBecause, lastFault, clamped, clockOffsetMs }: Iec104Status): Cause[] {
  const causes: Cause[] = [];
  if (unheardBecause !== null)
    causes.push({
      id: 'iec104',
      severity: 'critical',
      what: `The TSO is not heard over IEC 104: ${unheardBecause}.`,
      todo: [
        'No bids are placed, and a running setpoint is ramped to zero.',
        url === null ? 'Check the addresses under tsoLink.iec104.dial.' : `The TSO must dial ${url}.`,
        ...(lastFault === null ? [] : [`The last fault: ${lastFault}.`]),
      ].join(' '),
    });
  if (clamped)
    causes.push({
      id: 'clamped',
      severity: 'warning',
      what: `The TSO asked for ${kilowatts(clamped.askedW)}, and the bids cover ${kilowatts(clamped.coveredW)}.`,
      todo: 'The pool follows only as far as the bids go. Compare "afrr bids" with what the TSO holds, and check the scale and sign of the setpoint.',
    });
  if (Math.abs(clockOffsetMs ?? 0) > MAX_CLOCK_OFFSET_MS)
    causes.push({
      id: 'tso-clock',
      severity: 'warning',
      what: `The TSO's clock and the gateway's are ${seconds(Math.abs(clockOffsetMs ?? 0))} apart.`,
      todo: "Check this machine's time service, and tsoLink.iec104.zone. The gateway never sets the system's clock.",
    });
  return causes;
}
