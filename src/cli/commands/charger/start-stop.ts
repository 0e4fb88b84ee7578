import type { Command } from 'commander';
import { askTheBackOffice } from '../../../bsp/access/upstream-state.js';
import type { ChargerView, ConnectorView } from '../../../bsp/api/schemas.js';
import { withGateway } from '../../../deployment/gateway-client.js';
import { withRegistry } from '../../../deployment/registry.js';
import { InputError } from '../../../runtime/errors.js';
import { type CommonOptions, wholeNumber } from '../../options.js';
import { EXIT, printResult } from '../../output.js';
import { chargerPath, commandOnOne } from './common.js';

type Action = 'start' | 'stop';

const DESCRIPTIONS: Readonly<Record<Action, string>> = {
  start: 'start charging without a card; exit 1 if the charger refuses',
  stop: 'end a charge; exit 1 if the charger refuses',
};

export function addStartStopCommands(charger: Command): void {
  for (const action of ['start', 'stop'] as const) {
    commandOnOne(charger, action, DESCRIPTIONS[action])
      .option('--connector <n>', 'needed only where several have a car', wholeNumber(1, 1_000))
      .action((id: string, flags: CommonOptions & { connector?: number }) => operate(action, id, flags));
  }
}

async function operate(
  action: Action,
  id: string,
  { dir, json, connector }: CommonOptions & { connector?: number },
): Promise<void> {
  withRegistry(dir, (registry) => registry.require(id));
  await withGateway(dir, async (ask) => {
    const { online, relayed, connectors } = await ask<ChargerView>(chargerPath(id));
    if (relayed) throw new InputError(askTheBackOffice(id, action));
    if (!online) throw new InputError(`${id} is offline; see "afrr charger show ${id}"`);
    if (connector !== undefined && connectors.length > 0 && !connectors.some((known) => known.id === connector))
      throw new InputError(`${id} has reported no connector ${connector}`);
    const connectorId = connector ?? onlyCandidate(action, id, connectors);
    const { accepted } = await ask<{ accepted: boolean }>(`${chargerPath(id)}/connectors/${connectorId}/${action}`, {});
    printResult(json, { id, connectorId, accepted }, () =>
      accepted
        ? `${id} agreed to ${action} charging at connector ${connectorId}; "afrr charger show ${id}" gives its power.`
        : `${id} refused to ${action} charging at connector ${connectorId}; "afrr charger show ${id}" gives its state.`,
    );
    if (!accepted) process.exitCode = EXIT.atFault;
  });
}

function onlyCandidate(action: Action, id: string, connectors: readonly ConnectorView[]): number {
  const waiting = connectors.filter(({ state }) => state === 'plugged');
  const forStart = waiting.length > 0 ? waiting : connectors;
  const ids = (action === 'start' ? forStart : connectors.filter(({ session }) => session)).map((one) => one.id);
  if (ids.length > 1) throw new InputError(`say where to ${action}: --connector ${ids.join(' or ')}`);
  if (ids.length === 0 && action === 'stop') throw new InputError(`no car is charging at ${id}`);
  // A charger that has reported no connector yet still has a first.
  return ids[0] ?? 1;
}
