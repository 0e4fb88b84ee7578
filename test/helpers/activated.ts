import { MINUTE, Rig, visit } from './rig.js';

/** Six cars and any others, two minutes into an activation of 8 kW. */
export async function activated(visits = [], options = undefined) {
  const rig = await Rig.start(options);
  await rig.startTso();
  rig.startFleet([...Array.from({ length: 6 }, () => visit()), ...visits]);
  await rig.run(3 * MINUTE);
  rig.wantedW = 8_000;
  await rig.run(2 * MINUTE);
  return rig;
}

export const lastVerdicts = async (rig) => (await rig.records('verification')).slice(-2).map(({ verdict }) => verdict);

export const alarmIds = async (rig) => (await rig.api('/api/status')).body.alarms.map(({ id }) => id);

/** For two minutes the cars make a tenth of what is asked; then the verdicts have time to come. */
export async function failIsps(rig) {
  rig.fleet.underDeliver(true);
  rig.wantedW = 20_000;
  await rig.run(2 * MINUTE);
  rig.fleet.underDeliver(false);
  rig.wantedW = 0;
  await rig.run(4 * MINUTE);
}
