import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import * as library from '../src/library/index.js';
import * as ledgerLibrary from '../src/library/ledger.js';
import { ROOT, verifyCases } from './helpers/basics.js';
import { MINUTE, Rig, visit } from './helpers/rig.js';

const { connectAsTso, faultInTerms, gateClosesMs, InputError, isLoggedWindow, RULEBOOKS, verifySeries, WindowLog } =
  library;
const { commitmentOf, judgedIsps, openLedger, signerFromPem, submit } = ledgerLibrary;

test("both modules offer what the library's page lists, and nothing else", () => {
  const [main, ledger] = readFileSync(join(ROOT, 'docs/library.md'), 'utf8')
    .split(/^## `afrr-gateway.*$/m)
    .slice(1);
  const listed = (section) =>
    [...section.matchAll(/^\| (`.*?) \|/gm)]
      .flatMap(([, cell]) => [...cell.matchAll(/`(\w+)/g)].map(([, name]) => name))
      .sort();
  expect([Object.keys(library).sort(), Object.keys(ledgerLibrary).sort()]).toEqual([listed(main), listed(ledger)]);
});

test('a series is judged as by afrr verify, also under a whole rulebook, and bad input is refused', async () => {
  const { input, expected } = verifyCases.find(({ name }) => name === 'prompt');
  expect(verifySeries(input).isps).toMatchObject(expected.isps);
  expect(verifySeries({ ...input, rules: RULEBOOKS.pilot }).isps[0].verdict).toBe('passed');
  expect(() =>
    verifySeries({
      ...input,
      samples: [
        [8_000, 0],
        [4_000, 0],
      ],
    }),
  ).toThrow(InputError);
  await expect(library.backtest({ plan: 'best' })).rejects.toThrow(/plan/);
  await expect(library.backtest({ signal: 'signal.csv' })).rejects.toThrow(/rows that a reader gave/);
});

test('a TSO that is made of the library alone has an ISP verified and settled', async () => {
  const rig = await Rig.start();
  const [{ bsp, publicKeys }, { clock }, rulebook] = [rig.config, rig, RULEBOOKS.lab];
  const signer = signerFromPem(readFileSync(join(rig.dir, 'keys/tso.pem'), 'utf8'));
  const link = await connectAsTso({ brokerUrl: rig.gateway.brokerUrl, bsp, bspKey: publicKeys.bsp, signer, clock });
  const ledger = await openLedger(rig.dir, 'tso');
  const [log, bids] = [new WindowLog(), new Map()];
  let written = Promise.resolve();
  const write = (name, args) => {
    written = written.then(() => submit(ledger, name, args));
  };
  link.listen({
    bid({ bidId, revision, ispStartMs, offer }) {
      const reason =
        clock.nowMs() > gateClosesMs(rulebook, ispStartMs) ? 'too late' : offer && faultInTerms(rulebook, offer);
      link.send('acknowledgement', { bidId, revision, ispStartMs, accepted: reason === null, reason });
      if (reason !== null) return;
      write('logBid', { bsp, ispStartMs, bidId, revision, atMs: clock.nowMs(), commitment: commitmentOf(offer) });
      if (offer?.direction === 'up') bids.set(ispStartMs, { bidId, offer });
    },
    bidDocument() {},
    measurement: (measurement) => log.noteMeasurement(measurement, rulebook, clock.nowMs()),
  });
  await link.ready;
  rig.tso = { link, outbox: { flushed: () => written } };
  await rig.markLink();
  rig.startFleet(Array.from({ length: 6 }, () => visit()));

  let [setpointW, activatedMs] = [0, 0];
  for (const endMs = clock.nowMs() + 5 * MINUTE; clock.nowMs() < endMs; await rig.run(rulebook.sampleMs)) {
    const tMs = clock.nowMs();
    if (tMs % rulebook.windowMs === 0) {
      const window = log.take(rulebook, tMs - rulebook.windowMs);
      if (isLoggedWindow(rulebook, window.windowStartMs, (startMs) => bids.has(startMs), activatedMs))
        write('logDispatch', { bsp, ...window });
    }
    if (tMs % rulebook.ispMs === 0 && setpointW > 0)
      write('logPrices', { ispStartMs: tMs - rulebook.ispMs, upCentsPerMWh: 100_000, downCentsPerMWh: null });
    const bid = bids.get(tMs - (tMs % rulebook.ispMs));
    const wantedW = bid ? Math.min(5_000, bid.offer.sizeW) : 0;
    if (wantedW !== setpointW) log.noteChange(tMs, wantedW);
    if (bid) log.noteUse(bid);
    [setpointW, activatedMs] = [wantedW, bid ? tMs : activatedMs];
    link.send('setpoint', { tMs, setpointW });
  }
  const isps = await judgedIsps(ledger);
  await link.close();
  ledger.close();
  expect(isps[1]).toMatchObject({ verdict: 'passed', requestedUpWh: 83, amountCents: expect.closeTo(8, -1) });
});
