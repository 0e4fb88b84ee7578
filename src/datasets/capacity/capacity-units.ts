import type { Settings } from '../options.js';
import type { Grid, Table } from '../table/table.js';
import { quoted, wordsOf } from '../values/text.js';
import { findUnit } from '../values/units.js';

export const PER_HOUR = 'EUR/MW/h';
/** For the whole of a row, however long that is. */
export const PER_ROW = 'EUR/MW';

const OTHER_MONEY = /\b(sek|nok|dkk|gbp|chf|pln|czk|huf|ron|bgn|usd|kr|ct|cents?|[kg]wh?)\b/;
/** As in EUR/MW/day. */
const OTHER_PERIOD = /mw\W*(\/|per |pro )\s*(?!\s|h\b|hr\b|hour|uur|stunde)/i;

const namesOtherUnit = (text: string): boolean =>
  /[£$]/.test(text) || OTHER_MONEY.test(wordsOf(text).join(' ')) || OTHER_PERIOD.test(text);

/** Prices without a unit are taken to be in the usual one. Those in a unit that we do not know are left to be asked about. */
export function settleUnits(table: Table, grids: readonly Grid[], { units }: Settings): void {
  const texts = new Set(grids.flatMap(({ captions, sample }) => [...captions, ...sample.flat()]));
  const isOtherUnitAround = [...texts].some(namesOtherUnit);
  for (const column of table.columns) {
    const { field, header, unit } = column;
    if (field.kind !== 'capacity price' || field.name in units) continue;
    if (namesOtherUnit(header)) column.unit = undefined;
    else if (wordsOf(header).includes('mwh'))
      table.notes.push(
        `column ${quoted(header)} is taken to be for a MW and an hour of standing ready, and not for a MWh of energy`,
      );
    else if (unit === undefined && !isOtherUnitAround) {
      column.unit = findUnit([field.kind], PER_HOUR);
      table.notes.push(
        `column ${quoted(header)} states no unit, so euros for a MW and an hour are assumed; if a price is for the whole of its row, use --unit ${field.name}=${PER_ROW}`,
      );
    }
  }
}
