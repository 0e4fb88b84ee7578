import { flagFor, type Settings } from '../options.js';
import { foreignUnitIn, unitInHeader } from '../table/header.js';
import type { Field } from '../table/layout.js';
import { positionsNamed } from '../table/match-columns.js';
import { sampleOf } from '../table/sample.js';
import type { ColumnMatch, Grid } from '../table/table.js';
import { groupedBy } from '../values/grouped.js';
import { splitNumber } from '../values/number.js';
import { keyOf, listed, wordsOf } from '../values/text.js';
import type { Unit } from '../values/units.js';
import { HOME_FLOWS, IS_HOME, NOT_HOME } from './home-fields.js';
import { type HomeHeader, mentionsGeneration, parseHomeHeader, withUnitsJoined } from './home-header.js';
import { isNameOfTotal } from './totals.js';

/** What is made of a file with columns for each home. */
export interface HomeColumns {
  columns: ColumnMatch[];
  notes: string[];
  questions: string[];
}

interface Candidate extends HomeHeader {
  header: string;
  position: number;
  /** The user said that it is a home. */
  isChosen: boolean;
}

const OTHER_FIGURE =
  /^(temp|temperature|temperatuur|temperatur|price|prijs|preis|cost|irradiance|humidity|forecast|prognose|eur)$/;
const COUNTER =
  /^(index|row|nr|no|unnamed0|year|month|week|weekday|day|hour|minute|quarter|isp|period|interval|step|end|endtime|to)$/;
const [CONSUMPTION] = HOME_FLOWS as [Field];

export const choiceFlag = (settings: Settings, { name }: Field, header: string): string =>
  // `--column` knows no file kinds.
  flagFor({ ...settings, isOneOfSeveral: false }, 'column', `${name}=${header}`);

/** It gives no columns if none is named after a home. `taken` are the positions of the times and the like. */
export function homeColumnsOf(grid: Grid, taken: readonly number[], settings: Settings): HomeColumns {
  const [notes, questions]: [string[], string[]] = [[], []];
  const headers = withUnitsJoined(grid.headers);
  const [chosen = [], unwanted = []] = [IS_HOME, NOT_HOME].map(({ name }) =>
    (settings.columns[name] ?? []).flatMap((header) => {
      const positions = positionsNamed(header, grid.headers);
      // A home of several columns is kept by its name.
      if (
        positions.length === 0 &&
        !(name === IS_HOME.name && headers.some((one) => parseHomeHeader(one).name === header))
      )
        questions.push(`--column ${name}: there is no column ${listed([header])} among ${listed(grid.headers)}`);
      return positions;
    }),
  );
  let candidates = grid.headers.flatMap((header, position): Candidate[] => {
    if (taken.includes(position) || unwanted.includes(position)) return [];
    // An empty one comes from a separator at the end of each row, and a first one is a row number.
    if (header === '' && (position === 0 || sampleOf(grid, position).length === 0)) return [];
    const [parts, isChosen] = [parseHomeHeader(headers[position] ?? ''), chosen.includes(position)];
    return [{ ...parts, header, position, isChosen }];
  });
  const leaveOut = (reason: string, fits: (candidate: Candidate) => boolean): void => {
    const unused = candidates.filter((one) => !one.isChosen && fits(one)).map(({ header }) => header);
    candidates = candidates.filter((one) => one.isChosen || !fits(one));
    if (unused.length > 0)
      notes.push(`not used, as ${reason}: ${listed(unused)}; --column ${IS_HOME.name}=HEADER takes one as a home`);
  };
  leaveOut('they hold no numbers', ({ position }) => holdsText(grid, position));
  leaveOut('no power or energy', isOtherFigure);
  const isTotal = ({ name }: Candidate): boolean => isNameOfTotal(name);
  // Where each is a total, as in `Anna total` and `Ben total`, it is that of a home.
  if (!candidates.every(isTotal)) leaveOut('totals of the homes', isTotal);

  candidates = withSettledUnits(candidates);
  const named = candidates.filter(({ name, isChosen }) => name !== '' || isChosen);
  const hasOwnLoad = candidates.some(({ name, unit }) => name === '' && unit !== undefined);
  const isElectric = ({ unit, flows, isChosen }: Candidate): boolean => isChosen || !!unit || flows.length > 0;
  if (named.length === 0 || (hasOwnLoad && !named.some(isElectric))) {
    const unused = `read as one home, without ${listed(named.map(({ header }) => header))}`;
    return { columns: [], notes: named.length > 0 ? [unused] : [], questions: [] };
  }

  const nameless = candidates.filter((one) => !named.includes(one)).map(({ header }) => header);
  if (nameless.includes('')) questions.push('a column of numbers has no header; give each home its name in one row');
  else if (nameless.length > 0)
    questions.push(
      `no home is named in ${listed(nameless)}, unlike in ${listed(named.map(({ header }) => header))}. If the file is of one home, use --column consumption=HEADER or --column offtake=HEADER; if not, leave each out as with ${choiceFlag(settings, NOT_HOME, nameless[0] ?? '')}`,
    );
  const isWanted = (one: Candidate): boolean => settings.columns[fieldOf(one).name]?.join('') !== '';
  const settled = withSettledNames(named).filter(isWanted);
  const captionUnit = captionUnitOf(grid);
  const columns: ColumnMatch[] = [];
  for (const [home, own] of groupedBy(settled, ({ name }) => name)) {
    const fault = faultOf(own, settings);
    if (fault) questions.push(fault);
    const hasConsumption = own.some((one) => fieldOf(one) === CONSUMPTION);
    for (const one of own.filter((other) => !(hasConsumption && fieldOf(other).name === 'offtake'))) {
      const { position, header, isChosen, unit = captionUnit } = one;
      columns.push({ field: fieldOf(one), position, header, isNamed: isChosen, home, unit });
    }
  }
  return { columns, notes, questions };
}

const fieldOf = ({ flows }: Candidate): Field => HOME_FLOWS.find(({ name }) => name === flows[0]) ?? CONSUMPTION;

/** A home that joins later has no values in the first rows. */
function holdsText(grid: Grid, position: number): boolean {
  const cells = sampleOf(grid, position);
  return cells.length > 0 && !cells.some((cell) => splitNumber(cell) !== undefined);
}

function isOtherFigure({ header }: Candidate): boolean {
  return (
    /[%°]/.test(header) ||
    COUNTER.test(keyOf(header)) ||
    foreignUnitIn(CONSUMPTION, header) !== undefined ||
    wordsOf(header).some((word) => OTHER_FIGURE.test(word))
  );
}

function captionUnitOf({ captions }: Grid): Unit | undefined {
  const units = new Set(captions.flatMap((caption) => unitInHeader(CONSUMPTION, caption) ?? []));
  return units.size === 1 ? [...units][0] : undefined;
}

/** Among headers without a unit, a lone W or MW is part of a name. */
function withSettledUnits(candidates: Candidate[]): Candidate[] {
  if (candidates.every(({ unit }) => unit)) return candidates;
  return candidates.map((one) =>
    one.flows.length === 0 && /^[MG]?W$/.test(one.unit?.name ?? '') && !/[([]/.test(one.header)
      ? { ...one, ...parseHomeHeader(one.header, false) }
      : one,
  );
}

/** Among headers that are plain names, `Anna Last` is one too. */
function withSettledNames(candidates: readonly Candidate[]): Candidate[] {
  const homes = groupedBy(candidates, ({ name }) => name);
  const hasPlainNames = candidates.some(({ flows, isChosen }) => flows.length === 0 && !isChosen);
  return candidates.map((one) => {
    const isPlain = hasPlainNames && fieldOf(one) === CONSUMPTION && homes.get(one.name)?.length === 1;
    return one.isChosen || isPlain ? { ...one, name: one.label || one.header, flows: [] } : one;
  });
}

/** Why these columns do not make one home. */
function faultOf(own: readonly Candidate[], settings: Settings): string | undefined {
  const choices = (header: string): string =>
    `use ${choiceFlag(settings, IS_HOME, header)} if it is a home of its own, or ${choiceFlag(settings, NOT_HOME, header)} to leave it out`;
  const unclear = own.find(
    ({ flows, name, isChosen }) => flows.length > 1 || (flows.length === 0 && !isChosen && mentionsGeneration(name)),
  );
  if (unclear) return `${listed([unclear.header])} may be consumption or solar power; ${choices(unclear.header)}`;
  for (const [{ name }, same] of groupedBy(own, fieldOf)) {
    const tariffs = new Set(same.map(({ tariff }) => tariff));
    if (same.length > 1 && (tariffs.size < same.length || tariffs.has('')))
      return `${listed(same.map(({ header }) => header))} could each be the ${name} of one home; rename one, or leave it out with --column ${NOT_HOME.name}=HEADER`;
  }
  const [first] = own;
  if (first === undefined || own.some((one) => ['consumption', 'offtake'].includes(fieldOf(one).name)))
    return undefined;
  return `${listed([first.header])} is the ${fieldOf(first).name} of ${listed([first.name])}, which has no column for its consumption; ${choices(first.header)}`;
}
