import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { afrr } from '../helpers/cli.js';
import { RawTso, setpoint } from '../helpers/iec104.js';
import { MINUTE, Rig, visit } from '../helpers/rig.js';

/** Asks within the bids, beyond them and the other way, and then rests. */
async function activatedBy(rulebook) {
  const rig = await Rig.start({ rulebook, tsoLink: { iec104: { port: 0 }, recorder: {} } });
  rig.startFleet(Array.from({ length: 12 }, () => visit()));
  const tso = await RawTso.dial(rig.gateway.iec104Url);
  for (const [megawatts, minutes] of [
    [0, 3.2],
    [0.02, 1.5],
    [5, 2.5],
    [-0.01, 1],
    [0, 7],
  ]) {
    await tso.ask(setpoint(megawatts));
    await rig.clock.runUntil(rig.clock.nowMs() + minutes * MINUTE, () => tso.settle());
  }
  await rig.gateway.outbox.flushed();
  await rig.gateway.tsoRecorder.outbox.flushed();
  expect(rig.gateway.tsoRecorder.status()).toMatchObject({ pending: 0, refused: 0 });
  const setpoints = await rig.records('setpoint');
  expect(setpoints.some(({ receivedW }) => receivedW === 5_000_000)).toBe(true);
  expect(setpoints.filter(({ evidence }) => evidence !== 'matched')).toEqual([]);
  return rig;
}

test('in a channel, the gateway and its recorder clamp alike', async () => {
  const rig = await activatedBy({ ...RULEBOOKS.lab, baseline: 'forecast', channel: { rampOutMs: 20_000 } });
  expect((await rig.records('energy')).length).toBeGreaterThan(4);
});

test('prices come later, and a statement is set beside the ledger and its export', async () => {
  const { dir } = await activatedBy(RULEBOOKS.lab);
  const [prices, statement, exported] = ['published.csv', 'statement.csv', 'ledger.jsonl'].map((name) =>
    join(dir, name),
  );
  const account = async () => (await afrr('audit', 'isps', '--dir', dir, '--json')).json();
  const before = await account();
  expect(before).toMatchObject({ isTsoAttested: false, totals: { amountCents: 0, unsettled: before.isps.length } });

  const importing = (upEuros) => {
    writeFileSync(prices, `start,up price EUR/MWh,down price EUR/MWh\n2026-01-15T18:00Z,${upEuros},-20\n`);
    return afrr('ledger', 'import-prices', prices, '--dir', dir, '--json');
  };
  expect((await importing(900)).json()).toMatchObject({ logged: before.isps.length, unsettledMs: [] });
  expect((await importing(901)).code).toBe(1);
  const { isps, totals } = await account();
  expect(totals.amountCents).toBeGreaterThan(0);

  const reconciling = (rows, ...flags) => {
    const lines = rows.map(({ startMs, settledUpWh, settledDownWh, amountCents }) =>
      [new Date(startMs).toISOString(), settledUpWh, settledDownWh, amountCents].join(';'),
    );
    writeFileSync(statement, ['Beginn;Menge pos [Wh];Menge neg [Wh];Betrag [ct]', ...lines].join('\n'));
    return afrr('audit', 'reconcile', statement, ...flags);
  };
  const agreeing = await reconciling(isps, '--dir', dir);
  expect(agreeing).toMatchObject({ code: 0, stdout: expect.stringMatching(/no differences.*Not attested/s) });
  await afrr('audit', 'export', '--dir', dir, '--out', exported);
  const differing = await reconciling(isps.toSpliced(1, 1), '--file', exported, '--json');
  expect(differing.code).toBe(1);
  expect(differing.json().differences[0]).toMatchObject({ kind: 'missing-in-statement', startMs: isps[1].startMs });
  const broken = await reconciling([isps[0], { ...isps[1], settledUpWh: 'much' }], '--dir', dir);
  expect(broken).toMatchObject({ code: 2, stderr: expect.stringMatching(/line 3: upEnergy "much" is not a number/) });
});
