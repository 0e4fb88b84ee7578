import { networkRoot } from '../../../fabric-network/layout.js';
import { networkDown, networkUp } from '../../../fabric-network/network.js';
import { readNetworkFacts } from '../../../fabric-network/network-file.js';
import { freeBasePort } from '../../../fabric-network/ports.js';
import { Processes } from '../../../fabric-network/processes.js';
import { findPrograms } from '../../../fabric-network/programs.js';
import { InputError } from '../../runtime/errors.js';
import type { Teardown } from '../../runtime/service.js';

/** Starts a Fabric network on free ports that ends with this process, also when that is interrupted. */
export async function startOwnNetwork(dir: string, teardown: Teardown, onStep: (step: string) => void): Promise<void> {
  if (readNetworkFacts(dir)) throw new InputError(`${dir} holds a Fabric network already; choose another --dir`);
  const programs = await findPrograms(process.env);
  const processes = new Processes(networkRoot(dir));
  const killAll = (): void => {
    for (const name of processes.running()) processes.signal(name, 'SIGKILL');
  };
  const exitOnSignal = (): never => process.exit(130);
  process.on('exit', killAll).on('SIGINT', exitOnSignal).on('SIGTERM', exitOnSignal);
  teardown.add(() => process.off('exit', killAll).off('SIGINT', exitOnSignal).off('SIGTERM', exitOnSignal));
  await networkUp({ dir, programs, basePort: await freeBasePort(Math.random), detached: false, onStep });
  teardown.add(() => networkDown(dir));
}
