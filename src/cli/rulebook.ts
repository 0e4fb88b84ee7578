import { existsSync } from 'node:fs';
import { RULEBOOK_NAMES, RULEBOOKS, type Rulebook, rulebookSchema } from '../../chaincode/rules/rulebook.js';
import { InputError, parseInput } from '../runtime/errors.js';
import { readJsonFile } from '../runtime/files.js';

export const RULEBOOK_SOURCES = `${RULEBOOK_NAMES.join(', ')}, or a JSON file with every field`;

export function rulebookFrom(nameOrPath: string): Rulebook {
  const known = RULEBOOK_NAMES.find((name) => name === nameOrPath);
  if (known) return RULEBOOKS[known];
  if (!existsSync(nameOrPath))
    throw new InputError(`${nameOrPath}: no such file or rulebook; give ${RULEBOOK_SOURCES}`);
  return parseInput(rulebookSchema, readJsonFile(nameOrPath, 65_536), nameOrPath);
}
