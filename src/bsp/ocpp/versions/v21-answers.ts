import { type Answers, acknowledging } from '../dialect.js';
import { fieldsOf } from '../lenient.js';
import { answers as older, tokenVerdict } from './v201-answers.js';

/**
 * Few cars can renegotiate, so every session is allowed both directions from its start. Nothing discharges without a
 * profile of ours, and that needs the driver's consent.
 */
const ENERGY_TRANSFERS = [
  ...['AC_single_phase', 'AC_two_phase', 'AC_three_phase', 'AC_BPT', 'AC_BPT_DER', 'AC_DER'],
  ...['DC', 'DC_BPT', 'DC_ACDP', 'DC_ACDP_BPT', 'WPT'],
];

export const answers: Answers = {
  ...older,

  Authorize: (station, { idToken }) => ({
    ...tokenVerdict(station, idToken),
    ...(station.authorises(fieldsOf(idToken).idToken) && { allowedEnergyTransfer: ENERGY_TRANSFERS }),
  }),

  // Here "Rejected" refuses the energy transfer itself, and the charger ends the transaction.
  ...acknowledging({ status: 'NoChargingProfile' }, 'NotifyEVChargingNeeds'),
  ...acknowledging({ status: 'Accepted' }, 'OpenPeriodicEventStream'),
  ...acknowledging({ status: 'Rejected' }, 'PullDynamicScheduleUpdate'),
  ...acknowledging(
    {},
    'BatterySwap',
    'ClosePeriodicEventStream',
    'NotifyDERAlarm',
    'NotifyDERStartStop',
    'NotifyPriorityCharging',
    'NotifySettlement',
    'ReportDERControl',
  ),
};
