import { describe, expect, it } from 'vitest';
import { readSessions, readUserPower } from '../../src/datasets/index.js';
import { fileOf, refusal } from './scratch-file.js';

describe('readSessions', () => {
  it('reads the Norwegian layout in kWh, sorted by plug-in', async () => {
    const { rows, skipped } = await readSessions(
      fileOf(
        '"user_id";"plugin_time";"plugout_time";"energy_session"',
        '"B";2020-01-02 18:00:00;2020-01-03 07:00:00;10,125',
        '"A";2020-01-01 18:00:00;2020-01-02 07:00:00;8,5',
        '"C";2020-01-01 18:00:00;NA;1',
      ),
    );
    expect(rows.map((row) => [row.userId, row.energyWh, row.maxPowerW])).toEqual([
      ['A', 8500, null],
      ['B', 10_125, null],
    ]);
    expect(skipped).toEqual([{ line: 4, reason: 'plugOut is missing' }]);
  });

  it('reads the Dutch layout in Wh and W, and lists what cannot have happened', async () => {
    const { rows, skipped } = await readSessions(
      fileOf(
        'Started,Ended,TotalEnergy,ConnectedTime,MaxPower',
        '2019-07-01 08:00:00,2019-07-01 09:00:00,3000,1,3700',
        '2019-02-29 08:00:00,2019-03-01 09:00:00,3000,1,3700',
        '2019-07-02 08:00:00,2019-07-01 09:00:00,3000,1,3700',
        '2019-07-03 08:00:00,2019-07-03 09:00:00,-3000,1,3700',
        '2019-07-04 08:00:00,2019-07-04 08:00:01,3000,1,3700',
      ),
    );
    const [plugInMs, plugOutMs] = [Date.parse('2019-07-01T06:00Z'), Date.parse('2019-07-01T07:00Z')];
    expect(rows).toEqual([
      { plugInMs, plugOutMs, wallOffsetMs: 7_200_000, energyWh: 3000, maxPowerW: 3700, userId: null, chargerId: null },
    ]);
    expect(skipped.map((row) => row.line)).toEqual([3, 4, 5, 6]);
  });

  it('takes the charger from the best of several columns', async () => {
    const path = fileOf('evse_id,charge_box_id,start,end,kWh', '1,CP7,2025-03-14T17:00Z,2025-03-15T06:00Z,12');
    expect((await readSessions(path)).rows).toMatchObject([{ chargerId: 'CP7', userId: null }]);
  });

  it('reads dates and times from separate columns', async () => {
    const path = fileOf(
      'Startdatum;Startzeit;Enddatum;Endzeit;Lademenge in kWh;Fahrer',
      '03.02.2025;18:00;04.02.2025;07:30;12,5;Jörg',
    );
    expect((await readSessions(path)).rows[0]).toMatchObject({
      plugOutMs: Date.parse('2025-02-04T06:30Z'),
      energyWh: 12_500,
      userId: 'Jörg',
    });
  });

  it('keeps a session in the repeated hour only when one reading is possible', async () => {
    const { rows, skipped } = await readSessions(
      fileOf('start,end,kWh', '2025-10-26 02:40,2025-10-26 02:10,1', '2025-10-26 02:40,2025-10-26 08:00,1'),
    );
    expect(rows.map((row) => row.plugOutMs - row.plugInMs)).toEqual([30 * 60_000]);
    expect(skipped.map((row) => row.line)).toEqual([3]);
  });

  it('asks for a unit that the file does not state', async () => {
    const path = fileOf('Start,End,TotalEnergy', '2025-01-01 10:00,2025-01-01 12:00,12');
    expect(await refusal(readSessions(path))).toContain('--unit energy=UNIT');
    expect((await readSessions(path, { units: { energy: 'kWh' } })).rows[0]?.energyWh).toBe(12_000);
  });
});

describe('readUserPower', () => {
  it('keeps unknown values as null and each user once', async () => {
    const { rows, skipped } = await readUserPower(
      fileOf('user_id;charging_power;battery_capacity', 'A;3,5555;NA', 'B;NA;40', 'A;11;60', 'Total;14,5;100'),
    );
    expect(rows).toEqual([
      { userId: 'A', powerW: 3556, batteryWh: null },
      { userId: 'B', powerW: null, batteryWh: 40_000 },
    ]);
    expect(skipped.map((row) => row.line)).toEqual([4, 5]);
  });

  it('needs only one of power and battery', async () => {
    const { rows } = await readUserPower(fileOf('Gebruiker,Laadvermogen (kW)', 'A,11'));
    expect(rows).toEqual([{ userId: 'A', powerW: 11_000, batteryWh: null }]);
  });
});
