import { DAY_MS } from '../../../chaincode/rules/units.js';
import type { GatewayState } from '../gateway-state.js';
import { type Cause, listOf } from './alarm.js';
import { telecontrolCauses } from './telecontrol.js';

const SAMPLES_FOR_AN_ALARM = 3;
const CHARGERS_NAMED = 50;
/** So many of the chargers that are online are too many to be unfit. */
const [MANY_UNFIT, MANY_UNFIT_SHARE] = [3, 0.1];

/** What the state does not tell. */
export interface Findings {
  readonly samplesOutOfBand: number;
  readonly stranded: readonly string[];
  /** Back offices that are away hold enough of the pool to make its power unknown. */
  readonly isPoolCutOff: boolean;
}

/** What is wrong with the pool and its links now. */
export function conditionsOf(state: GatewayState, { samplesOutOfBand, stranded, isPoolCutOff }: Findings): Cause[] {
  const { pool, chargers, tso, ledger, recorder, storageFault, restrictions, released, nowMs } = state;
  const areas = restrictions.filter(({ fromMs }) => fromMs <= nowMs).map(({ area }) => area);
  const refusedMessages = Object.values(tso.refused).reduce((sum, count) => sum + count, 0);
  const setAside = tso.folder?.lastSetAside;
  const critical: [id: string, isRaised: unknown, what: string, todo: string, chargerIds?: readonly string[]][] = [
    [
      'stranded',
      stranded.length,
      `A car is not getting its energy at ${listOf(stranded, CHARGERS_NAMED)}.`,
      '"afrr charger show" says why, and so does the driver\'s page. "afrr charger start" starts a charge that has ended; at a charger with a back office, only that can.',
      stranded,
    ],
    [
      'storage',
      storageFault,
      `The gateway cannot write to its database: ${storageFault}.`,
      'Free some space, or end the program that holds gateway.db. Until then it places no bids and starts no sessions, and its records wait in memory.',
    ],
    [
      'reconciling',
      ledger.reconciling,
      'The ledger has refused sessions or readings, and may hold another pool than the gateway.',
      'No bids are placed until the gateway has compared the two and mended the difference. The log gives the reasons.',
    ],
    [
      'broker',
      !tso.connected,
      'The MQTT broker cannot be reached.',
      `Check the broker, and mqtt.url in config.json. ${tso.iec104 ? 'Nothing that travels by MQTT' : 'No setpoint'} arrives.`,
    ],
    [
      'folders',
      tso.folder?.fault,
      `The inbox or outbox cannot be used: ${tso.folder?.fault}.`,
      'Check the folders under tsoLink.folder, their rights and the free space. Until then no bid reaches the TSO, or no answer the gateway.',
    ],
    [
      'band',
      samplesOutOfBand >= SAMPLES_FOR_AN_ALARM,
      'The pool is outside the band.',
      'Look for offline or unfit chargers. If it recurs, lower gateway.bidding.offeredBp.',
    ],
    [
      'power',
      pool.poolW === null && pool.sessions > 0,
      "The pool's power is unknown.",
      isPoolCutOff
        ? 'Too many chargers are cut off from their back office, and so send no readings. Its own alarm says which it is.'
        : 'Too many chargers send no readings. Check their network.',
    ],
  ];
  const warnings: typeof critical = [
    [
      'tso',
      tso.connected && tso.silent && !tso.iec104,
      'The TSO is silent.',
      'No bids are placed. Start "afrr tso-sim", or check the keys and the clocks.',
    ],
    [
      'ledger',
      ledger.fault,
      `The ledger does not answer; ${ledger.pending} submissions wait.`,
      'Control goes on and nothing is lost. Bring the ledger back before the TSO closes the ISP.',
    ],
    [
      'refused-records',
      ledger.refused,
      `The ledger has refused ${ledger.refused} submissions.`,
      'The log gives the reasons. Their windows count as missing.',
    ],
    [
      'set-aside',
      setAside && nowMs - setAside.atMs < DAY_MS,
      `The inbox has set ${setAside?.file} aside: ${setAside?.reason}.`,
      'If it holds an award, the gateway does not cover it. Mend the cause and put the file back in the inbox.',
    ],
    [
      'recorder',
      recorder?.refused,
      `The ledger has refused ${recorder?.refused} submissions of the recorder.`,
      "The log gives the reasons. The TSO's side of their windows is missing.",
    ],
    [
      'recorder-prices',
      recorder?.pricesFault,
      `The recorder cannot read the TSO's prices: ${recorder?.pricesFault}.`,
      'Mend the file, which is read again when it changes. Until then no ISP is settled from it.',
    ],
    [
      'refused-messages',
      refusedMessages,
      `${refusedMessages} messages on the TSO link were refused.`,
      'The log gives the reasons. Check the keys and the clocks.',
    ],
    [
      'released',
      released,
      'The fleet is released.',
      'Bids that were already bound will not be delivered. Resume when it is safe.',
    ],
    [
      'restricted',
      areas.length,
      `A DSO restricts ${areas.join(', ')}.`,
      'Nothing to do: the other vehicles take over, and open bids are resized.',
    ],
    [
      'unfit',
      chargers.unfit >= Math.max(MANY_UNFIT, MANY_UNFIT_SHARE * chargers.online),
      `${chargers.unfit} of the ${chargers.online} chargers that are online are unfit.`,
      'They are left out of the bids. "afrr charger show" gives the reason; look for a model or firmware that they share.',
    ],
    [
      'unknown-chargers',
      chargers.unknown,
      `${chargers.unknown} unregistered chargers have dialled in.`,
      'Adopt those that are yours, under Chargers.',
    ],
  ];
  const raised = (severity: Cause['severity'], list: typeof critical): Cause[] =>
    list
      .filter(([, isRaised]) => isRaised)
      .map(([id, , what, todo, chargerIds]) => ({ id, severity, what, todo, chargerIds }));
  return [
    ...raised('critical', critical),
    ...(tso.iec104 ? telecontrolCauses(tso.iec104) : []),
    ...raised('warning', warnings),
  ];
}
