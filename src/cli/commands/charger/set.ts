import { setTimeout } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Command } from 'commander';
import {
  type ChargerDetails,
  ChargerRegistry,
  detailsOf,
  type RegisteredCharger,
} from '../../../bsp/access/charger-registry.js';
import { departureAt, type StandingWish } from '../../../bsp/access/standing-wish.js';
import type { ChargerView, SessionView } from '../../../bsp/api/schemas.js';
import { readAddresses } from '../../../deployment/addresses.js';
import { GatewayNotRunning, isGatewayRunning, withGateway } from '../../../deployment/gateway-client.js';
import { withGatewayStore, withRegistry } from '../../../deployment/registry.js';
import { dateAndTime } from '../../../report/format.js';
import { systemSecrets } from '../../../runtime/random.js';
import type { CommonOptions } from '../../options.js';
import { printResult } from '../../output.js';
import { caveatsOn, chargerPath, commandOnOne } from './common.js';
import { addDetailOptions, changesFrom, type DetailFlags } from './details.js';
import { upstreamNotes } from './upstream.js';

/** The gateway looks for changes every 2 s. */
const PATIENCE_MS = 8_000;
const POLL_MS = 200;

export function addSetCommand(charger: Command): void {
  addDetailOptions(commandOnOne(charger, 'set', "change a charger's settings, also while a car is plugged in")).action(
    set,
  );
}

async function set(id: string, flags: CommonOptions & DetailFlags): Promise<void> {
  const { dir, json } = flags;
  const addresses = readAddresses(dir);
  const { before, after, driverToken } = withGatewayStore(dir, (database) =>
    database.transaction(() => {
      const registry = new ChargerRegistry(database);
      const before = registry.require(id);
      const after = registry.change(id, changesFrom(flags, before));
      const driverToken = after.driver === before.driver ? undefined : registry.issueDriverToken(id, systemSecrets);
      return { before, after, driverToken };
    }),
  );
  const driverLink = driverToken && addresses.driverLink(driverToken);
  const effects = [...(await effectsOnCars(dir, id, before, after)), ...effectsUpstream(id, before, after)];
  const linkLines = [
    `Earlier drivers' links no longer work. The new one, shown this once, is ${driverLink}`,
    ...caveatsOn(addresses),
  ];
  printResult(json, { id, ...detailsOf(after), driverToken, driverLink, effects }, () =>
    [
      isDeepStrictEqual(before, after) ? `${id} had these settings already.` : `Changed ${id}.`,
      ...effects,
      ...(driverLink ? linkLines : []),
    ].join('\n'),
  );
}

function effectsUpstream(id: string, before: RegisteredCharger, after: RegisteredCharger): string[] {
  const isNewUpstream = before.upstream !== after.upstream;
  const isNewPassword = !isDeepStrictEqual(before.passwordHashes, after.passwordHashes);
  const sendsPassword = after.upstream !== null && [1, 2].includes(after.securityProfile);
  return [
    ...(isNewUpstream ? upstreamNotes(id, after) : []),
    isNewUpstream && after.upstream === null && 'The gateway itself authorises and bills its sessions.',
    isNewUpstream && 'That holds once no session is running there, since a bill must end where it began.',
    (isNewUpstream || isNewPassword) &&
      sendsPassword &&
      'Its password goes upstream too, so the back office must know it.',
  ].filter((effect) => typeof effect === 'string');
}

/** In sentences, as the gateway shows them once it has taken the change. */
async function effectsOnCars(
  dir: string,
  id: string,
  before: ChargerDetails,
  after: ChargerDetails,
): Promise<string[]> {
  const isNewWish = !isDeepStrictEqual(before.standingWish, after.standingWish);
  const isNewForDischarge =
    before.exportLimitW !== after.exportLimitW ||
    !isDeepStrictEqual(before.standingWish?.discharge, after.standingWish?.discharge);
  const unmoved = [
    ...(before.area === after.area ? [] : ['stays in the former area until it leaves']),
    ...(before.driver === after.driver ? [] : ["stays on the former driver's statement until it leaves"]),
  ];
  if (!isNewWish && !isNewForDischarge && unmoved.length === 0) return [];
  const unseen = (delay: string): string[] => [
    ...(isNewWish ? [`${delay}, unless its driver has stated a wish.`] : []),
    ...(isNewForDischarge && !isNewWish ? [`${delay}.`] : []),
    ...unmoved.map((effect) => `A car that is plugged in ${effect}.`),
  ];
  try {
    if ((isNewWish || isNewForDischarge) && isGatewayRunning(dir) && !(await isTakenInTime(dir, id)))
      return unseen('The gateway is busy. A car that is plugged in follows the change shortly');
    const { connectors } = await withGateway(dir, (ask) => ask<ChargerView>(chargerPath(id)));
    const effectsOn = (session: SessionView): string[] => [
      ...(isNewWish ? [wishEffect(session, after.standingWish)] : []),
      ...(isNewForDischarge ? [dischargeEffect(session, after.standingWish)] : []),
      ...unmoved,
    ];
    const effects = connectors.flatMap(({ id: connectorId, session }) =>
      (session ? effectsOn(session) : []).map((effect) => `The car at connector ${connectorId} ${effect}.`),
    );
    return effects.length > 0 ? effects : ['No car is charging there; it holds from the next one.'];
  } catch (error) {
    if (!(error instanceof GatewayNotRunning)) throw error;
    return unseen('The gateway is not running. A car that is plugged in follows the change once it starts');
  }
}

async function isTakenInTime(dir: string, id: string): Promise<boolean> {
  for (let waitedMs = 0; waitedMs < PATIENCE_MS; waitedMs += POLL_MS) {
    await setTimeout(POLL_MS);
    if (!withRegistry(dir, (registry) => registry.isWishChangePending(id))) return true;
  }
  return false;
}

/** A wish that differs from what the standing one and the vehicle's needs give can only be the driver's. */
function wishEffect({ wish, needs, shortfallWh }: SessionView, standing: StandingWish | null): string {
  if (!wish?.permission) return standing ? 'goes on charging freely, as its driver wishes' : 'now charges freely';
  const figures = `${wish.energyWh / 1_000} kWh by ${dateAndTime(wish.departureMs, standing?.zone)}`;
  const usual = standing && departureAt(standing, wish.departureMs);
  const [isUsualTime, isUsualEnergy] = [usual !== null, wish.energyWh === (usual ?? standing)?.energyWh];
  const follows =
    standing !== null &&
    (isUsualTime || wish.departureMs === needs?.departureMs) &&
    (isUsualEnergy || needs?.energyWh !== undefined);
  if (!follows) return `keeps its driver's own wish, and its power may be varied: ${figures}`;
  if (shortfallWh) return `cannot get ${figures}, so it charges at full power`;
  const source = isUsualTime && isUsualEnergy ? '' : ', as the vehicle itself asks';
  return `now gets ${figures}${source}, and may be slowed or paused at once`;
}

function dischargeEffect({ wish, whyNoDischarge }: SessionView, standing: StandingWish | null): string {
  if (!wish?.permission || !wish.discharge) return "is not discharged, since that needs its driver's consent";
  if (whyNoDischarge) return `is not discharged now. ${whyNoDischarge.replace(/\.$/, '')}`;
  return `may be discharged${standing?.discharge ? '' : ', by the consent that its driver gave for this stay'}`;
}
