import { z } from 'zod';
import {
  headSchema,
  profileFrom,
  purposeSchema,
  rateUnitSchema,
  scheduleOf,
  scheduleSchema,
} from './profile-fields.js';
import { iso, type Protocol, SILENCE, verdict } from './protocol.js';

const purpose = purposeSchema('ChargePointMaxProfile');
const requests = {
  set: z.object({
    connectorId: z.int(),
    csChargingProfiles: headSchema.extend({
      chargingProfileId: z.int(),
      chargingProfilePurpose: purpose,
      transactionId: z.int().optional(),
      chargingSchedule: scheduleSchema,
    }),
  }),
  clear: z
    .object({ id: z.int(), connectorId: z.int(), chargingProfilePurpose: purpose, stackLevel: z.int() })
    .partial(),
  composite: z.object({ connectorId: z.int(), duration: z.int(), chargingRateUnit: rateUnitSchema.optional() }),
};

/** The Smart Charging feature profile of OCPP 1.6. */
export const profileAnswers16: Protocol['answers'] = {
  SetChargingProfile(controls, params) {
    const { connectorId, csChargingProfiles: fields } = requests.set.parse(params);
    const { chargingProfileId: id, chargingProfilePurpose: purpose, chargingSchedule } = fields;
    const own = { id, connectorId, purpose, transactionId: fields.transactionId?.toString() };
    const refusal = controls.setProfile(profileFrom(own, fields, chargingSchedule));
    if (refusal === SILENCE) return SILENCE;
    return verdict(refusal === null, refusal === 'UnsupportedParam' ? 'NotSupported' : 'Rejected');
  },

  ClearChargingProfile(controls, params) {
    const { id, chargingProfilePurpose: purpose, ...place } = requests.clear.parse(params);
    return verdict(controls.clearProfiles({ ids: id === undefined ? undefined : [id], purpose, ...place }), 'Unknown');
  },

  GetCompositeSchedule(controls, params) {
    const { connectorId, duration, chargingRateUnit } = requests.composite.parse(params);
    const schedule = controls.compositeSchedule(connectorId, duration, chargingRateUnit);
    if (schedule === null) return verdict(false);
    return {
      ...verdict(true),
      connectorId,
      scheduleStart: iso(schedule.startMs),
      chargingSchedule: scheduleOf(schedule),
    };
  },
};
