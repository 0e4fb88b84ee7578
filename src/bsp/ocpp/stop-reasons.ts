import type { Stop } from '../edge.js';
import { keywordOf } from './lenient.js';

const REBOOTS = ['hardreset', 'softreset', 'immediatereset', 'reboot', 'powerloss'];
/** 2.0.1 has more words than 1.6 for a charger that gives up. */
const UNEXPLAINED = ['other', 'timeout', 'stoppedbyev'];

/** The standard reads no reason as a stop at the charger, but chargers also leave it out when they have none. */
export function causeOf(reason: unknown, hasTag: boolean): Stop['cause'] {
  const word = keywordOf(reason) ?? (hasTag ? 'local' : 'other');
  if (REBOOTS.includes(word)) return 'reboot';
  return UNEXPLAINED.includes(word) ? 'unexplained' : 'ordered';
}
