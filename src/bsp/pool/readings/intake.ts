import type { Metered } from '../../edge.js';
import { assess, isFinished, isSteady, type Standards } from '../assess.js';
import type { Charger, Connector } from '../charger.js';
import type { Membership } from '../membership.js';
import type { Expected, Session } from '../session.js';
import type { Since } from './energy-meter.js';
import { observe } from './observe.js';
import { expectRepeats, putAside, takeAside } from './repeats.js';

/** What the recorder has to look at. */
export interface News {
  /** Their reading or status may have changed, or they have ended. */
  readonly sessions: Set<Session>;
  /** For each reading that was put aside: its connector's number, its time of arrival and its draw. */
  readonly repeats: number[];
}

interface IntakeDeps {
  readonly membership: Membership;
  readonly chargerOf: (session: Session) => Charger;
  /** A reading has changed a charger's track record, or shows a problem. */
  readonly onShown: (charger: Charger, problem: string | null, nowMs: number) => void;
  /** A car has not come back from a pause. */
  readonly onSleep: (charger: Charger, nowMs: number) => void;
}

/** Takes readings in, and keeps what is expected of each session in step with them. */
export class Intake {
  private news: News = { sessions: new Set(), repeats: [] };

  constructor(
    private readonly deps: IntakeDeps,
    public standards: Standards,
  ) {}

  meter(connector: Connector, metered: Metered, nowMs: number): void {
    connector.reading = metered.power ?? connector.reading;
    if (metered.power && putAside(connector, metered)) {
      this.news.repeats.push(connector.number, metered.power.receivedMs, metered.power.drawW);
      return;
    }
    const { session } = connector;
    if (session === null) return;
    const { charger } = connector;
    this.catchUp(session, charger);
    this.observe(session, charger, metered, nowMs, 'unheard');
    // Now, while the session is in the processor's cache, and not in the next pass over the pool.
    this.reassess(session, nowMs, charger);
    if (metered.power && isSteady(session, nowMs)) expectRepeats(connector, metered.power, metered.socPct);
  }

  /** Gives the session the reading that was put aside for it, if any. */
  catchUp(session: Session, charger?: Charger): void {
    const metered = takeAside(session.repeats);
    if (!metered?.power) return;
    this.observe(session, charger ?? this.deps.chargerOf(session), metered, metered.power.receivedMs, 'repeated');
    this.touch(session);
  }

  /** Call it before anything but a reading changes the session. */
  unsettle(session: Session): void {
    this.catchUp(session);
    session.expected.validUntilMs = 0;
    session.expected.dueMs = 0;
    this.deps.membership.setFinished(session.expected, false);
  }

  /** When it is due. A reading that was put aside shows that the charger is still there. */
  review(expected: Expected, nowMs: number): void {
    const staleFromMs = (expected.session.repeats.aside?.power?.receivedMs ?? 0) + this.standards.staleMs + 1;
    expected.dueMs = Math.min(expected.validUntilMs, staleFromMs);
    if (expected.dueMs <= nowMs) this.reassess(expected.session, nowMs);
  }

  reassess(session: Session, nowMs: number, charger = this.deps.chargerOf(session)): void {
    this.catchUp(session, charger);
    assess(session, charger, nowMs, this.standards);
    this.deps.membership.setFinished(session.expected, isFinished(session));
    this.touch(session);
  }

  touch(session: Session): void {
    this.news.sessions.add(session);
  }

  /** Since the last call. */
  takeNews(): News {
    const { news } = this;
    this.news = { sessions: new Set(), repeats: [] };
    return news;
  }

  private observe(session: Session, charger: Charger, metered: Metered, nowMs: number, since: Since): void {
    const { observed, expected } = session;
    const [{ steps }, { followsLimits, resumesAfterPause, sleptThroughPause }] = [observed, charger.record];
    const problem = observe(session, charger, metered, nowMs, since);
    if (observed.steps !== steps) expected.scheduleW = null;
    if (charger.trial?.session === session) charger.trial.note(metered);
    const { record } = charger;
    if (record.sleptThroughPause && !sleptThroughPause) this.deps.onSleep(charger, nowMs);
    const isVerdict = followsLimits !== record.followsLimits || resumesAfterPause !== record.resumesAfterPause;
    if (problem !== null || isVerdict) this.deps.onShown(charger, problem, nowMs);
  }
}
