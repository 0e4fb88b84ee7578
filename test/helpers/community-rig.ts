import { onTestFinished } from 'vitest';
import { DEFAULT_TERMS, timetableFor } from '../../chaincode/community/rules/terms.js';
import { amend, foundCommunity, openMarket, runClerk, writeSettings } from '../../src/community/folder.js';
import { signFact } from '../../src/community/market-ledger.js';
import { Membership } from '../../src/community/member/membership.js';
import { enrolmentOf } from '../../src/community/simulation/enrolment.js';
import { inMemory } from '../../src/community/simulation/memory.js';
import { loadSigner } from '../../src/deployment/party.js';
import { Teardown } from '../../src/runtime/service.js';
import { collect, newSigner } from './basics.js';
import { buy, PRICES, sell } from './community.js';
import { MINUTE, Rig } from './rig.js';

export const ROUND = 5 * MINUTE;

/** A rig whose gateway trades for the area sim-1, with a clerk, and a neighbour whose draw a test sets. */
export async function communityRig({ terms = {}, prices = PRICES, ...options } = {}) {
  const rig = await Rig.start(options);
  await rig.stopGateway();
  const folder = { dir: rig.dir, config: rig.config, host: rig.host, teardown: new Teardown() };
  let clerksTeardown = new Teardown();
  onTestFinished(() => clerksTeardown.run().then(() => folder.teardown.run()));
  await foundCommunity(folder, {
    name: 'street',
    timetable: timetableFor(ROUND),
    terms: { ...DEFAULT_TERMS, ...terms },
    prices,
  });
  writeSettings(folder, { gateway: { member: 'bsp1', areas: ['sim-1'] }, http: { port: 0 } });
  const [market, signer] = [await openMarket(folder, 'auditor'), newSigner()];
  await amend(folder, [
    ...enrolmentOf('bsp1', loadSigner(rig.dir, 'bsp'), 100_000, {
      connectionW: 500_000,
      maxOrders: 100,
      isBalancing: true,
    }),
    ...enrolmentOf('home', signer, 100_000, { connectionW: 200_000 }),
  ]);

  const [readings, limits] = [new Map(), { sell: { limitCentsPerMWh: -9_000 }, buy: { limitCentsPerMWh: 400_000 } }];
  let end = { importWh: 0, exportWh: 0 };
  const strategy = {
    orders(startMs) {
      const [start, drawWh] = [end, Math.round((rig.neighbourW * ROUND) / 3_600_000)];
      end = { importWh: start.importWh + Math.max(0, drawWh), exportWh: start.exportWh + Math.max(0, -drawWh) };
      readings.set(startMs, { start, end });
      return drawWh === 0 ? [] : [drawWh > 0 ? buy(drawWh, limits.buy) : sell(-drawWh, limits.sell)];
    },
    reading: (startMs) => readings.get(startMs) ?? null,
  };
  const openings = inMemory();
  Object.assign(rig, {
    neighbourW: 0,
    market,
    amend: (...facts) =>
      amend(
        folder,
        facts.map((fact) => ({ ref: rig.host.secrets(), ...fact })),
      ),
    async startClerk() {
      clerksTeardown = new Teardown();
      rig.clerk = await runClerk({ ...folder, teardown: clerksTeardown }, 1);
      rig.config.community.http.port = Number(new URL(rig.clerk.httpUrl).port);
      const access = rig.clerk.desk.accessFor('home');
      const neighbour = new Membership({ ...rig.host, strategy, signer, openings, access, onView() {} });
      clerksTeardown.add(rig.host.rounds('neighbour', 5, () => rig.clock.track(neighbour.tend())));
    },
    stopClerk: () => clerksTeardown.run(),
    async request(round, request) {
      const { id } = (await market.snapshot()).market;
      await market.require([signFact(id, 'dso', loadSigner(rig.dir, 'dso'), { type: 'request', round, request })]);
    },
    runTo: (tMs) => rig.run(tMs - rig.clock.nowMs()),
    bills: async (member = 'bsp1') =>
      (await collect(market.bills(member)))
        .filter(({ bill }) => bill)
        .map(({ startMs, bill }) => ({ startMs, ...bill })),
    account: async (name) => (await market.snapshot()).accounts.find((account) => account.name === name),
  });
  await rig.startClerk();
  await rig.startGateway();
  return rig;
}
