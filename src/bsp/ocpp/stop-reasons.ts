import type { Stop } from '../edge.js';
import { keywordOf } from './lenient.js';

const AT_THE_CHARGER = ['local', 'evdisconnected'];
const RESETS = ['hardreset', 'softreset', 'immediatereset', 'reboot'];
/** Someone meant it, what was authorised is used up, or it is not safe to go on. */
const FINAL = [
  ...['remote', 'deauthorized', 'emergencystop', 'unlockcommand', 'masterpass'],
  ...['localoutofcredit', 'timelimitreached', 'soclimitreached'],
  ...['groundfault', 'overcurrentfault', 'powerquality'],
];

/**
 * The standard reads no reason as a stop at the charger, but chargers also leave it out when they have none.
 * `isByTag`: a card was shown for it.
 */
export function causeOf(reason: unknown, isByTag: boolean): Stop['cause'] {
  const word = keywordOf(reason) ?? (isByTag ? 'local' : 'other');
  if (AT_THE_CHARGER.includes(word)) return isByTag ? 'ordered' : 'local';
  if (RESETS.includes(word)) return 'reboot';
  return FINAL.includes(word) ? 'ordered' : 'unexplained';
}
