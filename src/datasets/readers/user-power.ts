import type { Cells } from '../table/cells.js';
import type { Layout } from '../table/layout.js';
import type { NumberColumn } from '../table/number-column.js';
import { ImpossibleRow } from '../table/skip-log.js';
import { quoted } from '../values/text.js';
import type { Reader } from './reader.js';
import { checkVehicleEnergy, USER_HEADERS, vehiclePowerW } from './vehicle.js';

export interface UserPowerRow {
  userId: string;
  powerW: number | null;
  batteryWh: number | null;
}

const TOTAL = /^((grand )?totals?|sum|(eind)?totaal|som|summe|gesamt(summe|ergebnis)?):?$/i;

const LAYOUT: Layout = {
  content: "users' charging power",
  fields: [
    { name: 'userId', kind: 'text', headers: [...USER_HEADERS, 'id'] },
    {
      name: 'chargePower',
      kind: 'power',
      headers: ['charging power, charge power, laadvermogen, Ladeleistung', 'power, max power, vermogen, Leistung,'],
    },
    {
      name: 'battery',
      kind: 'energy',
      headers: [
        `battery, battery capacity, battery size, accu, accucapaciteit, batterij, batterijcapaciteit, Akku,
         Akkukapazität, Batterie, Batteriekapazität`,
        'capacity, capaciteit, Kapazität',
      ],
    },
  ],
  needs: [[['userId']], [['chargePower', 'battery'], ['chargePower'], ['battery']]],
};

export const USER_POWER: Reader<UserPowerRow> = { layout: LAYOUT, toRows: toUsers };

function toUsers(cells: Cells): UserPowerRow[] {
  const ids = cells.texts('userId');
  const power = cells.has('chargePower') ? cells.numbers('chargePower') : undefined;
  const battery = cells.has('battery') ? cells.numbers('battery') : undefined;
  const users: UserPowerRow[] = [];
  const linesById = new Map<string, number>();
  cells.forEachRow((row) => {
    const userId = ids.optional(row);
    if (userId === null) throw new ImpossibleRow('userId is missing');
    if (TOTAL.test(userId)) throw new ImpossibleRow(`${quoted(userId)} is a row of totals`);
    const earlierLine = linesById.get(userId);
    if (earlierLine !== undefined) throw new ImpossibleRow(`${quoted(userId)} was already on line ${earlierLine}`);
    users.push({ userId, powerW: vehiclePowerW(power, row), batteryWh: battery ? batteryWh(battery, row) : null });
    linesById.set(userId, cells.lineOf(row));
  });
  return users;
}

function batteryWh(column: NumberColumn, row: number): number | null {
  const energyWh = column.optional(row) ?? 0;
  checkVehicleEnergy(column, row, energyWh);
  return energyWh === 0 ? null : energyWh;
}
