import { z } from 'zod';
import type { Profile } from '../profiles/profile.js';
import {
  headOf,
  headSchema,
  profileFrom,
  purposeSchema,
  rateUnitSchema,
  scheduleOf,
  scheduleSchema,
} from './profile-fields.js';
import { type Call, iso, type Protocol, SILENCE, verdict } from './protocol.js';

const STATION_MAX = 'ChargingStationMaxProfile';
/** An owner's profile came over OCPP too, so its source does not give it away. */
const SOURCE = 'CSO';

/** Only a system beside the charger sets these, so it holds none and takes none. */
const external = z.literal('ChargingStationExternalConstraints');
const purpose = purposeSchema(STATION_MAX).or(external);
const criteria = z.object({ chargingProfilePurpose: purpose, stackLevel: z.int() });
const requests = {
  set: z.object({
    evseId: z.int(),
    chargingProfile: headSchema.extend({
      id: z.int(),
      chargingProfilePurpose: purpose,
      transactionId: z.string().optional(),
      chargingSchedule: z.tuple([scheduleSchema], scheduleSchema),
    }),
  }),
  clear: z
    .object({ chargingProfileId: z.int(), chargingProfileCriteria: criteria.extend({ evseId: z.int() }).partial() })
    .partial(),
  composite: z.object({ evseId: z.int(), duration: z.int(), chargingRateUnit: rateUnitSchema.optional() }),
  list: z.object({
    requestId: z.int(),
    evseId: z.int().optional(),
    chargingProfile: criteria
      .extend({ chargingProfileId: z.array(z.int()), chargingLimitSource: z.array(z.string()) })
      .partial(),
  }),
};

const refused = (reasonCode: string): object => ({ ...verdict(false), statusInfo: { reasonCode } });

function fieldsOf(profile: Profile): object {
  const { id, purpose, transactionId } = profile;
  return {
    id,
    ...headOf(profile),
    chargingProfilePurpose: purpose === 'StationMax' ? STATION_MAX : purpose,
    transactionId,
    chargingSchedule: [{ id, ...scheduleOf(profile) }],
  };
}

/** One message for each EVSE. */
async function report(call: Call, requestId: number, profiles: readonly Profile[]): Promise<void> {
  const evseIds = [...new Set(profiles.map(({ connectorId }) => connectorId))];
  for (const evseId of evseIds)
    await call('ReportChargingProfiles', {
      requestId,
      chargingLimitSource: SOURCE,
      evseId,
      tbc: evseId !== evseIds.at(-1),
      chargingProfile: profiles.filter(({ connectorId }) => connectorId === evseId).map(fieldsOf),
    });
}

/** The Smart Charging block of OCPP 2.0.1. */
export const profileAnswers201: Protocol['answers'] = {
  SetChargingProfile(controls, params) {
    const { evseId: connectorId, chargingProfile: fields } = requests.set.parse(params);
    const { id, chargingProfilePurpose: purpose, transactionId, chargingSchedule } = fields;
    // Several schedules are a choice for an ISO 15118 car to make.
    if (purpose === external.value || chargingSchedule.length > 1) return refused('InvalidProfile');
    const own = { id, connectorId, purpose, transactionId };
    const refusal = controls.setProfile(profileFrom(own, fields, chargingSchedule[0]));
    if (refusal === SILENCE) return SILENCE;
    return refusal === null ? verdict(true) : refused(refusal);
  },

  ClearChargingProfile(controls, params) {
    const { chargingProfileId: id, chargingProfileCriteria = {} } = requests.clear.parse(params);
    const { evseId: connectorId, chargingProfilePurpose: purpose, stackLevel } = chargingProfileCriteria;
    const ids = id === undefined ? undefined : [id];
    return verdict(controls.clearProfiles({ ids, connectorId, purpose, stackLevel }), 'Unknown');
  },

  GetCompositeSchedule(controls, params) {
    const { evseId, duration, chargingRateUnit } = requests.composite.parse(params);
    const composite = controls.compositeSchedule(evseId, duration, chargingRateUnit);
    if (composite === null) return verdict(false);
    const { startMs, ...schedule } = composite;
    return { ...verdict(true), schedule: { evseId, scheduleStart: iso(startMs), ...scheduleOf(schedule) } };
  },

  GetChargingProfiles(controls, params) {
    const { requestId, evseId: connectorId, chargingProfile: asked } = requests.list.parse(params);
    const { chargingProfileId: ids, chargingProfilePurpose: purpose, stackLevel, chargingLimitSource } = asked;
    const found = controls.findProfiles({ ids, connectorId, purpose, stackLevel });
    if (found.length === 0 || chargingLimitSource?.includes(SOURCE) === false) return verdict(false, 'NoProfiles');
    controls.sendAfterAnswer((call) => report(call, requestId, found));
    return verdict(true);
  },
};
