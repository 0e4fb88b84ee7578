import { type Command, InvalidArgumentError } from 'commander';
import { MAX_CENTS } from '../../../../chaincode/community/rules/register.js';
import { nameSchema } from '../../../../chaincode/contract/core/name.js';
import { publicKeySchema } from '../../../../chaincode/contract/core/signature.js';
import type { Folder } from '../../../community/folder.js';
import { loadConfig } from '../../../deployment/config.js';
import { systemClock } from '../../../runtime/clock.js';
import { systemSecrets } from '../../../runtime/random.js';
import { Teardown } from '../../../runtime/service.js';
import { dirOption, jsonOption } from '../../options.js';

export type FolderTools = typeof import('../../../community/folder.js');

export function folderCommand(community: Command, name: string, description: string): Command {
  return community.command(name).description(description).addOption(dirOption()).addOption(jsonOption());
}

/** The tools are loaded here, since they bring the whole gateway, and every command would start more slowly. */
export async function inFolder<Result>(
  dir: string,
  work: (folder: Folder, tools: FolderTools) => Promise<Result>,
): Promise<Result> {
  const tools = await import('../../../community/folder.js');
  const host = { clock: systemClock, secrets: systemSecrets };
  return Teardown.around((teardown) => work({ dir, config: loadConfig(dir), teardown, host }, tools));
}

/** Takes euros, and gives cents. */
export function amount(text: string): number {
  const cents = /^\d+(\.\d\d?)?$/.test(text) ? Math.round(100 * Number(text)) : Number.NaN;
  if (!(cents <= MAX_CENTS))
    throw new InvalidArgumentError(`Give euros, such as 25 or 12.50, up to ${MAX_CENTS / 100}.`);
  return cents;
}

const checked =
  (schema: typeof nameSchema) =>
  (text: string): string => {
    const fault = schema.safeParse(text).error?.issues[0]?.message;
    if (fault) throw new InvalidArgumentError(`It ${fault}.`);
    return text;
  };

export const ledgerName = checked(nameSchema);
export const publicKey = checked(publicKeySchema);
