import {
  readCapacityPrices,
  readEnergyPrices,
  readLoad,
  readPrices,
  readSessions,
  readSignal,
  readUserPower,
} from '../../datasets/index.js';
import { type StudySettings, studyOf } from '../../simulation/backtest/study.js';
import { type FileFlags, loadFiles } from '../data-files.js';
import { rulebookFrom } from '../rulebook.js';

export const INPUT_FILES = [
  'signal',
  'sessions',
  'prices',
  'userPower',
  'energyPrices',
  'load',
  'capacityPrices',
] as const;

export interface InputFlags extends FileFlags, StudySettings, Partial<Record<(typeof INPUT_FILES)[number], string>> {
  readonly rulebook: string;
}

export async function inputFrom(flags: InputFlags): Promise<ReturnType<typeof studyOf>> {
  const rulebook = rulebookFrom(flags.rulebook);
  const [signal, sessions, prices, userPower, load, energyPrices, capacityPrices] = await loadFiles(
    [
      ['signal', readSignal, flags.signal],
      ['sessions', readSessions, flags.sessions],
      ['prices', readPrices, flags.prices],
      ['user-power', readUserPower, flags.userPower],
      ['load', readLoad, flags.load],
      ['energy-prices', readEnergyPrices, flags.energyPrices],
      ['capacity-prices', readCapacityPrices, flags.capacityPrices],
    ],
    flags,
  );
  return studyOf({ signal, sessions, prices, userPower, load, energyPrices, capacityPrices }, rulebook, flags);
}
