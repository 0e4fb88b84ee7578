import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ROOT } from '../helpers/basics.js';
import { Rig } from '../helpers/rig.js';
import { WireCharger } from '../helpers/wire-charger.js';

const cases = JSON.parse(readFileSync(`${ROOT}/test/cases/chargers.json`, 'utf8'));
const NOW = /"\$NOW(?:\+(\d+))?"/g;

test.for(cases)('$id', async ({ protocol, frames, expect: expected }) => {
  const rig = await Rig.start();
  const charger = await WireCharger.charging(rig, { protocol });
  const startMs = rig.clock.nowMs();
  for (const frame of frames) {
    const text = JSON.stringify(frame).replaceAll('"$TX"', JSON.stringify(charger.tx));
    const timeOf = (seconds = 0) => startMs + 1_000 * seconds;
    await rig.run(Math.max(...[...text.matchAll(NOW)].map(([, seconds]) => timeOf(seconds))) - rig.clock.nowMs());
    const reply = await charger.send(
      JSON.parse(text.replace(NOW, (_, seconds) => JSON.stringify(new Date(timeOf(seconds))))),
    );
    expect(reply[0]).toBe(expected.reply === 'result' ? 3 : 4);
  }
  expect(await charger.powerW()).toEqual(
    expected.powerW === null
      ? null
      : expect.toSatisfy((powerW) => Math.abs(powerW - expected.powerW) <= 1 && powerW !== null),
  );
  expect((await charger.view()).online).toBe(true);
});
