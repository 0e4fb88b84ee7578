import { flagFor, type Settings } from '../options.js';
import { publicationsWith } from '../publications.js';
import { provenOrder } from '../values/date.js';
import { possibleMarks, splitNumber } from '../values/number.js';
import { listed } from '../values/text.js';
import { TimestampParser } from '../values/timestamp.js';
import { unitNames } from '../values/units.js';
import { foreignUnitIn, unitInHeader } from './header.js';
import { type Field, type Need, quantitiesOf } from './layout.js';
import { type Claim, isRivalled, type Match } from './match-columns.js';
import { decimalMarkOf, holdsClocks, holdsFigures, holdsTimes } from './sample.js';
import { type Grid, OpenQuestion } from './table.js';

/** What has to be said about the columns before the file can be read. */
export function columnQuestions(match: Match, settings: Settings): OpenQuestion[] {
  const { grid, claims, lacks } = match;
  const rivalled = claims.filter((claim) => isRivalled(claim) && (claim.isNamed || !claim.field.isDispensable));
  const texts = [
    ...lackTexts(match, settings),
    ...rivalled.map((claim) => rivalsText(grid, claim, settings)),
    ...claims.flatMap((claim) => wrongKindTexts(grid, claim)),
  ];
  const questions = texts.map((text) => new OpenQuestion(text, grid.line, text));
  const lacksTime = lacks.some(([nearest]) => fieldNamed(match, nearest?.[0])?.kind === 'time');
  if (lacksTime && settings.dateOrder === undefined && leavesOrderOpen(grid))
    questions.push(new OpenQuestion('date-order', grid.line, `its dates ${orderAdvice(settings)}`));
  const lacksFigures = lacks.some(([nearest]) =>
    fieldsOf(match, [nearest ?? []]).some((field) => quantitiesOf(field).length > 0),
  );
  if ((lacksFigures || rivalled.length > 0) && settings.decimalMark === undefined && leavesMarkOpen(grid))
    questions.push(new OpenQuestion('decimal-mark', grid.line, `its numbers ${markAdvice(settings)}`));
  return questions;
}

/** A file that we know as another kind is not to be talked into this one. */
export function mistakenKind(match: Match, settings: Settings): string | undefined {
  const { grid, publication, claims, lacks } = match;
  const known = publication ? undefined : publicationsWith(grid.headers).find(({ headers }) => headers.length > 0);
  const itsOwn = Object.values(known?.columns ?? {}).map((header) => header.toLowerCase());
  const takesItsOwn = claims.some(({ positions }) =>
    positions.some((at) => itsOwn.includes(grid.headers[at]?.toLowerCase() ?? '')),
  );
  const isNamed = claims.some(({ field }) => field.name in settings.columns);
  if (known === undefined || !(takesItsOwn || (lacks.length > 0 && !isNamed))) return capacityAsEnergy(match, settings);
  return `the columns are those of ${known.name}, which is a file of the kind ${known.kinds[0]} and not ${settings.kind}`;
}

const OF_CAPACITY = /capacity[ _]?price|capaciteitsprijs|leistungspreis|(eur|€) ?(\/|per) ?mw(?![ a-z]?h)/i;

/** A price for standing ready looks like one of energy. Only a unit that the user gives says that it is one. */
function capacityAsEnergy({ grid, layout, claims, lacks }: Match, { kind, units }: Settings): string | undefined {
  const prices = layout.fields.filter((field) => field.kind === 'price');
  if (prices.length === 0 || prices.some(({ name }) => name in units)) return undefined;
  const taken = claims.flatMap(({ field, positions }) => (prices.includes(field) ? positions : []));
  const suspects = lacks.length > 0 ? grid.headers : taken.map((position) => grid.headers[position] ?? '');
  if (!suspects.some((header) => OF_CAPACITY.test(header))) return undefined;
  if (suspects.some((header) => !OF_CAPACITY.test(header) && prices.some((field) => unitInHeader(field, header))))
    return undefined;
  const headers = listed(suspects.filter((header) => OF_CAPACITY.test(header)));
  return `the prices in ${headers} are for standing ready, so this is a file of the kind capacity-prices and not ${kind}; if they are for energy after all, give their unit with --unit FIELD=UNIT`;
}

export function orderAdvice(settings: Settings, mayStartWithYear = false): string {
  const [dmy, mdy, ymd] = ['dmy', 'mdy', 'ymd'].map((order) => flagFor(settings, 'date-order', order));
  return `may start with the day or the month; use ${dmy} or ${mdy}${mayStartWithYear ? `, or ${ymd} if it starts with the year` : ''}`;
}

export function markAdvice(settings: Settings): string {
  const [point, comma] = ['.', ','].map((mark) => flagFor(settings, 'decimal-mark', mark));
  return `may have decimals or thousands; use ${point} or ${comma} to name the mark that stands before decimals`;
}

export function clockHeadersOf(grid: Grid): string[] {
  return grid.headers.filter((_, position) => holdsClocks(grid, position));
}

const fieldNamed = ({ layout }: Match, name: string | undefined): Field | undefined =>
  layout.fields.find((field) => field.name === name);

/** Without any rows, a column may be anything. */
function fits(field: Field, grid: Grid, position: number): boolean {
  if (field.kind === 'text' || grid.sample.length === 0) return true;
  if (field.kind === 'time') return holdsTimes(grid, position);
  const header = grid.headers[position] ?? '';
  if (field.kind === 'duration') return unitInHeader(field, header) !== undefined || holdsClocks(grid, position);
  return holdsFigures(grid, position) && !foreignUnitIn(field, header);
}

function leavesMarkOpen(grid: Grid): boolean {
  const numbers = grid.sample.flat().flatMap((cell) => splitNumber(cell) ?? []);
  return (
    (grid.usualDecimalMark ?? decimalMarkOf(grid)) === undefined &&
    numbers.some((number) => possibleMarks(number).length > 1)
  );
}

function leavesOrderOpen(grid: Grid): boolean {
  const parser = new TimestampParser();
  const dates = grid.sample.flat().flatMap((cell) => parser.parse(cell)?.date ?? []);
  return dates.some(({ dmy, mdy, isDotted }) => dmy !== mdy && !isDotted) && !dates.some(provenOrder);
}

const fieldsOf = (match: Match, need: Need): Field[] => need.flat().flatMap((name) => fieldNamed(match, name) ?? []);

function fittingHeaders(match: Match, need: Need): string[] {
  const { grid, claims } = match;
  const [taken, fields] = [claims.flatMap(({ positions }) => positions), fieldsOf(match, need)];
  return grid.headers.filter((_, at) => !taken.includes(at) && fields.some((field) => fits(field, grid, at)));
}

function wantedText(needs: readonly Need[], { columns }: Settings): string {
  const names = needs.flatMap(([nearest = []]) => nearest);
  return `no column for ${names.map((name) => (name in columns ? `${name} (${listed(columns[name] ?? [])})` : name)).join(', ')}`;
}

function lackTexts(match: Match, settings: Settings): string[] {
  const { grid, layout, lacks } = match;
  const hopeless = lacks.filter((need) => fittingHeaders(match, need).length === 0);
  const others = lacks.filter((need) => !hopeless.includes(need)).map((need) => lackText(match, need, settings));
  if (hopeless.length === 0) return others;
  const waivable = hopeless.flatMap((need) => fieldsOf(match, need)).find(({ isWaivable }) => isWaivable);
  const otherwise = waivable ? ` If it has no ${waivable.name} at all, use --column ${waivable.name}=` : '';
  const lack = `${wantedText(hopeless, settings)} among ${listed(grid.headers)}, and none is left that holds such values`;
  return [`${lack}. Is this a file of ${layout.content}?${otherwise}`, ...others];
}

function lackText(match: Match, need: Need, settings: Settings): string {
  const { grid, layout } = match;
  const [[nearest = []], fields, fitting] = [need, fieldsOf(match, need), fittingHeaders(match, need)];
  const lack = `${wantedText([need], settings)} among ${listed(fitting)}`;
  const isDate = (name: string): boolean => layout.times?.some(([, date]) => date === name) ?? false;
  const ways = need.filter((way, index) => index === 0 || (!way.some(isDate) && way.length <= fitting.length));
  const flags = ways.map((way) => way.map((name) => `--column ${name}=HEADER`).join(' ')).join(', or ');
  const dateField = clockHeadersOf(grid).length > 0 && layout.times?.find(([time]) => time === nearest[0])?.[1];
  const apart = dateField ? `; where the date stands apart, add --column ${dateField}=HEADER` : '';
  return `${lack}. If this is a file of ${layout.content}, use ${flags}${apart}${unitAdvice(fields[0], fitting, grid, settings, need.flat().length > 1)}`;
}

/** The next question, should the column that is chosen raise it. */
function unitAdvice(
  field: Field | undefined,
  headers: readonly string[],
  grid: Grid,
  settings: Settings,
  isOneOfSeveral = false,
): string {
  const quantities = field ? quantitiesOf(field) : [];
  if (!field || quantities.length === 0 || field.name in settings.units) return '';
  const statesUnit = (text: string): boolean => unitInHeader(field, text) !== undefined;
  if (headers.every(statesUnit) || grid.captions.some(statesUnit)) return '';
  return `. Where the header has no unit, add --unit ${isOneOfSeveral ? 'FIELD' : field.name}=UNIT with one of ${unitNames(quantities)}`;
}

function rivalsText(grid: Grid, { field, positions }: Claim, settings: Settings): string {
  const headers = positions.map((position) => grid.headers[position] ?? '');
  const rivals = `${listed(headers)} could each be ${field.name}`;
  if (new Set(headers).size === 1) return `${rivals}; rename one`;
  const repeat = field.isSummed ? ', which can be repeated to add columns up' : '';
  return `${rivals}; choose with --column ${field.name}=HEADER${repeat}${unitAdvice(field, headers, grid, settings)}`;
}

function wrongKindTexts({ headers }: Grid, { field, positions }: Claim): string[] {
  if (quantitiesOf(field).length === 0) return [];
  return positions.flatMap((position) => {
    const header = headers[position] ?? '';
    const unit = foreignUnitIn(field, header);
    return unit ? [`column ${listed([header])} is in ${unit.name}, so it cannot be ${field.name}`] : [];
  });
}
