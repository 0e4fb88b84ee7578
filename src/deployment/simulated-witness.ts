import { existsSync } from 'node:fs';
import { rulebookIn } from '../../chaincode/contract/1-parties/rulebooks.js';
import { Tokens } from '../bsp/access/tokens.js';
import type { WitnessAccess } from '../chargepoint/witness.js';
import { InputError } from '../runtime/errors.js';
import type { Secrets } from '../runtime/random.js';
import { generateKeyPem } from '../runtime/signing.js';
import { type Config, paths } from './config.js';
import { writeKey } from './init.js';
import { loadSigner, withLedger } from './party.js';
import { withGatewayStore } from './registry.js';

const NAME = 'simulated-vehicles';

/** Gives the simulated vehicles' back end a key, has the TSO register it, and lets it into the gateway's API. */
export async function enrolSimulatedWitness(
  dir: string,
  { bsp }: Config,
  secrets: Secrets,
  nowMs: number,
): Promise<WitnessAccess> {
  if (!existsSync(paths.key(dir, 'witness'))) writeKey(paths.key(dir, 'witness'), generateKeyPem());
  const signer = loadSigner(dir, 'witness');
  const rulebook = await withLedger(dir, 'tso', async (tso) => {
    const argsJson = JSON.stringify({ name: NAME, role: 'witness', identity: signer.publicKey });
    await tso.submit({ id: `register-${NAME}`, name: 'registerParty', argsJson });
    return rulebookIn(await tso.query('listRulebooks', {}), nowMs);
  });
  if (rulebook === undefined) throw new InputError('the TSO has set no rulebook for the present time');
  const { token } = withGatewayStore(dir, (database) => {
    const tokens = new Tokens(database);
    for (const { id, label } of tokens.list()) if (label === NAME) tokens.revoke(id);
    return tokens.issue({ role: 'witness', label: NAME }, secrets);
  });
  return { name: NAME, signer, token, bsp, rulebook, secrets };
}
