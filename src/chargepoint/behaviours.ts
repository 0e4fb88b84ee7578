/** What a charger may do that a central system does not expect. docs/simulators.md describes each. */
export const BEHAVIOURS = [
  'ignoresLimits',
  'metersSlowly',
  'dropsOff',
  'carsSleep',
  'zeroEndsTransaction',
  'ownerDefault',
  'ownerSchedule',
  'ownerLateDefault',
  'stationMax',
  'hidesProfiles',
  'silentOnProfiles',
  'stackLevelZeroOnly',
  'strayAvailable',
  'stopsUnderMinusOne',
  'metersUnderOwnId',
  'wattsOnly',
  'wattsAsTheyAre',
  'dcRefusesNumberPhases',
  'limitsNeverExpire',
  'defaultProfileOnly',
  'relativeOnly',
  'bootsOnlyWhenAsked',
  'bootsLate',
  'joinsLate',
  'measurandsNeedReboot',
  'lastMeasurandOnly',
  'currentWithoutPhase',
  'powerBesidePhases',
  'reboots',
  'forgetsProfiles',
] as const;
export type Behaviour = (typeof BEHAVIOURS)[number];
export type Behaviours = { readonly [name in Behaviour]?: boolean };

/** The behaviour of the charger at `index`, in a fleet where `share` have one, in equal parts. */
export function misbehaviourOf(index: number, share: number): Behaviours {
  const before = Math.floor(index * share + 1e-9);
  // Each round starts one further on, so that no behaviour keeps falling to the same OCPP version.
  const name = BEHAVIOURS[(before + Math.floor(before / BEHAVIOURS.length)) % BEHAVIOURS.length];
  if (!name || Math.floor((index + 1) * share + 1e-9) === before) return {};
  return name === 'forgetsProfiles' ? { forgetsProfiles: true, reboots: true } : { [name]: true };
}
