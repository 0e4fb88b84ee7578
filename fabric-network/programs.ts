import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { InputError, messageOf } from '../src/runtime/errors.js';

export const PROGRAM_NAMES = ['peer', 'orderer', 'configtxgen', 'cryptogen', 'osnadmin'] as const;
export type ProgramName = (typeof PROGRAM_NAMES)[number];

export const DEFAULT_VERSION = '3.1.5';
const HOW_TO_GET = `Run "afrr fabric install", or set AFRR_FABRIC_BIN to the bin folder of a Fabric 3 or 2.5 release`;
const RUN_TIMEOUT_MS = 120_000;

export interface Programs {
  readonly dir: string;
  readonly version: string;
}

export function cacheDir(env: NodeJS.ProcessEnv): string {
  return join(env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'afrr', 'fabric');
}

/** Fabric 3 brought BFT, and the check on a proposal's timestamp. */
export function isFabric3({ version }: Programs): boolean {
  return version.startsWith('3.');
}

const missingIn = (dir: string): ProgramName[] => PROGRAM_NAMES.filter((name) => !existsSync(join(dir, name)));

/** Looks in AFRR_FABRIC_BIN, then in our cache, then along PATH. */
export async function findPrograms(env: NodeJS.ProcessEnv): Promise<Programs> {
  if (env.AFRR_FABRIC_BIN) return checkPrograms(resolve(env.AFRR_FABRIC_BIN), 'AFRR_FABRIC_BIN');
  const candidates = [join(cacheDir(env), 'bin'), ...(env.PATH ?? '').split(delimiter).filter(Boolean)];
  const dir = candidates.find((candidate) => missingIn(candidate).length === 0);
  if (dir === undefined)
    throw new InputError(`Fabric's programs (${PROGRAM_NAMES.join(', ')}) were not found. ${HOW_TO_GET}`);
  return checkPrograms(resolve(dir), dir);
}

/** `source` says in messages where the folder came from. */
export async function checkPrograms(dir: string, source: string): Promise<Programs> {
  const refuse = (fault: string): InputError => new InputError(`${source}: ${fault}. ${HOW_TO_GET}`);
  const missing = missingIn(dir);
  if (missing.length > 0) throw refuse(`there is no ${missing.join(', ')}`);
  const versionOf = async (name: ProgramName, flag: string): Promise<string> => {
    const output = await runProgram({ dir }, name, [flag]).catch((error) => {
      throw refuse(`${name} does not run on this machine: ${messageOf(error)}`);
    });
    return /Version: v?(\d+\.\d+\.\d+)/.exec(output)?.[1] ?? 'unknown';
  };
  // osnadmin does not tell its version.
  const asked = [versionOf('peer', 'version'), versionOf('orderer', 'version'), versionOf('configtxgen', '-version')];
  const [version = 'unknown', ...others] = await Promise.all(asked);
  if (others.some((other) => other !== version))
    throw refuse(`the programs are of mixed versions (${version}, ${others.join(', ')})`);
  if (!/^(3|2\.5)\./.test(version)) throw refuse(`Fabric version ${version} is not supported`);
  return { dir, version };
}

/** Fabric lets variables override its configuration, so the user's own are kept from it. */
export function environmentWith(variables: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(CORE|ORDERER|FABRIC|CONFIGTX)_|_proxy$/i.test(name),
  );
  return { ...Object.fromEntries(inherited), ...variables };
}

/** Resolves with standard output; a failure carries the end of what the program said. */
export async function runProgram(
  { dir }: Pick<Programs, 'dir'>,
  name: ProgramName,
  args: readonly string[],
  variables: NodeJS.ProcessEnv = {},
): Promise<string> {
  try {
    const options = { env: environmentWith({ FABRIC_LOGGING_SPEC: 'error', ...variables }), timeout: RUN_TIMEOUT_MS };
    return (await promisify(execFile)(join(dir, name), args, options)).stdout;
  } catch (error) {
    const said = (error as { stderr?: string }).stderr?.trim().split('\n').slice(0, 3).join(' ');
    throw new Error(`${name} ${args.slice(0, 3).join(' ')} failed: ${said || messageOf(error)}`);
  }
}
