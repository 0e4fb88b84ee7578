import { FIRST_RULES } from './market.js';

/** Writes a verification case as the parties' transactions, and reads the outcome in the shape of `afrr verify`. */
export async function caseOnLedger(market, { rules, bid, setpoints, samples, prices }, { windowMs, first }) {
  // With no allowance for age, a sample at which no asset reports is unknown.
  await market.newDay({ ...FIRST_RULES, ...rules, windowMs, minToleranceW: 0, minRateBpPerMin: 700, staleMs: 0 });
  const names = ['a', 'b', 'c'];
  const assets = [];
  for (const name of names) assets.push(await market.plug(name));
  const endMs = samples.at(-1)[0] + rules.sampleMs;
  const openings = [];
  for (let isp = 0; isp * rules.ispMs < endMs; isp++) {
    openings.push([await market.bid({ isp, ...bid }), await market.bid({ isp, direction: 'down', ...bid })]);
  }

  const within = (rows, startMs) => rows.filter(([tMs]) => tMs >= startMs && tMs < startMs + windowMs);
  const shareW = (poolW, index) => (index === 0 ? poolW - 2 * Math.trunc(poolW / 3) : Math.trunc(poolW / 3));
  const log = {
    bsp(startMs) {
      const known = within(samples, startMs).filter(([, poolW]) => poolW !== null);
      const rows = assets.map((asset, i) => [
        asset,
        ...known.flatMap(([tMs, poolW]) => [tMs - startMs, shareW(poolW, i)]),
      ]);
      return market.readings(startMs, rows, { setpoints: within(setpoints, startMs) });
    },
    tso(startMs) {
      const rows = within(samples, startMs);
      const references = rows.map(([tMs, , powerW]) =>
        powerW === undefined ? null : { powerW, receivedMs: market.at(tMs - 60_000) },
      );
      const options = {
        setpoints: within(setpoints, startMs),
        opened: openings[Math.floor(startMs / rules.ispMs)],
        references,
      };
      return market.dispatch(
        startMs,
        rows.map(([, poolW]) => poolW),
        options,
      );
    },
  };
  for (const party of first === 'bsp' ? ['bsp', 'tso'] : ['tso', 'bsp']) {
    for (let startMs = 0; startMs < endMs; startMs += windowMs) await log[party](startMs);
    if (party === 'tso')
      for (const price of prices) await market.prices(price.isp, price.upCentsPerMWh, price.downCentsPerMWh);
  }
  await market.unplug(names, endMs);

  const isps = [];
  for (const { atMs } of await market.records('verification')) {
    const isp = (atMs - market.startMs) / rules.ispMs;
    const { verification, energy, settlement } = await market.isp(isp);
    const energies = Object.entries(energy).filter(([name]) => name.endsWith('Wh'));
    const { samples, inBand, verdict } = verification;
    isps.push({ isp, samples, inBand, verdict, ...Object.fromEntries(energies), amountCents: settlement.amountCents });
  }
  const shown = ({ tMs, deltaW, lowerW, upperW, state }) => ({
    tMs: tMs - market.startMs,
    deltaW,
    lowerW,
    upperW,
    state,
  });
  return { samples: (await market.samples()).map(shown), isps };
}
