import { MICROCENTS_PER_CENT } from '../../../chaincode/community/rules/terms.js';
import type { MemberView } from '../../../chaincode/community/view.js';
import { sumOf } from '../../../chaincode/rules/units.js';
import { Documents } from '../../runtime/documents.js';
import { InputError } from '../../runtime/errors.js';
import { JobWatch } from '../../runtime/job-watch.js';
import { holdLock } from '../../runtime/lock.js';
import type { Host, Teardown } from '../../runtime/service.js';
import { clerkAccess } from '../member/clerk-access.js';
import { Membership } from '../member/membership.js';
import { NO_BATTERY } from './battery.js';
import { connectDevices, type Devices } from './devices.js';
import { fromOwnPast } from './forecast.js';
import { Home } from './home.js';
import { type Mark, MeterLog } from './meter-log.js';
import { homeSigner, homeStorePath, openHomeStore } from './store.js';

export interface HomeOptions extends Devices {
  readonly dir: string;
  readonly name: string;
  readonly clerkUrl: string;
  /** Called once, if the market does not know this name with this key. */
  readonly onUnknown: (publicKey: string) => void;
  readonly fail: (error: Error) => void;
}

const ROUND_MS = 'roundMs';

/** A home's own process. Once it has met its market, it goes on metering and steering while that is away. */
export async function startHome(options: HomeOptions, given: Host, teardown: Teardown): Promise<void> {
  const { dir, name, clerkUrl, battery } = options;
  const host = { ...given, rounds: new JobWatch(given).rounds };
  const { clock, rounds, logger } = host;
  const signer = homeSigner(dir);
  teardown.add(holdLock(`${homeStorePath(dir)}.lock`, `a home already runs in ${dir}`));
  const database = openHomeStore(dir);
  teardown.add(() => database.close());
  const access = clerkAccess(clerkUrl, name, signer, clock);
  let hasSaidKey = false;
  const sayKey = (): void => {
    if (!hasSaidKey) options.onUnknown(signer.publicKey);
    hasSaidKey = true;
  };

  const market = new Documents<number>(database, 'market');
  const roundMs =
    market.get(ROUND_MS) ??
    (await new Promise<number>((resolve) => {
      const cancel = rounds('enrolment', 2, async () => {
        const { view } = await access([]);
        if (view === null) return sayKey();
        cancel();
        resolve(view.market.timetable.roundMs);
      });
      teardown.add(cancel);
    }));
  market.put(ROUND_MS, roundMs);

  const marks = new Documents<Mark>(database, 'marks');
  const log = new MeterLog(roundMs, marks, marks.all());
  const home = new Home({ roundMs, battery: battery ?? NO_BATTERY, forecaster: fromOwnPast, log });
  await connectDevices(home, options, host, teardown);
  let toldMs = 0;
  const onView = (view: MemberView): void => {
    if (view.market.timetable.roundMs !== roundMs)
      options.fail(new InputError(`${dir} was used with rounds of another length; move ${homeStorePath(dir)} away`));
    home.see(view);
    const round = view.rounds.findLast(({ phase }) => phase === 'cleared');
    if (round === undefined || round.startMs <= toldMs) return;
    toldMs = round.startMs;
    const [tradedWh, balanceCents] = [
      sumOf(round.fills, (fill) => fill.tradedWh),
      Math.floor(view.account.balanceMicrocents / MICROCENTS_PER_CENT),
    ];
    logger.info(
      {
        round: new Date(toldMs).toISOString(),
        boughtWh: Math.max(0, tradedWh),
        soldWh: Math.max(0, -tradedWh),
        balanceCents,
      },
      'a round is cleared',
    );
    if (!home.isMetered(clock.nowMs())) logger.warn('the meter is silent, so the home places no orders');
  };
  const membership = new Membership({
    ...host,
    strategy: home,
    signer,
    access,
    onView,
    openings: new Documents(database, 'openings'),
  });
  teardown.add(rounds('market', 5, async () => (await clock.track(membership.tend())) || sayKey()));
  logger.info({ name, clerkUrl }, 'the home is a member');
}
