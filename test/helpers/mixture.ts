import { BEHAVIOURS } from '../../src/chargepoint/behaviours.js';
import { SILENCE } from '../../src/chargepoint/ocpp/protocol.js';
import { OWNER_PROFILES } from '../../src/chargepoint/profiles/owner.js';
import { pick } from '../../src/runtime/random.js';
import { START_MS } from './rig.js';

/** How long a gateway that is connected may take to learn of a limit that the owner installs under its own. */
const FIND_OUT_MS = 90_000;
const TIMELINE_LINES = 150;
/** What does most harm is drawn more often than the rest. */
const STRANDING = ['zeroEndsTransaction', 'zeroEndsTransaction', 'limitsNeverExpire', 'strayAvailable', 'wattsOnly'];
const HIDING = ['hidesProfiles', 'defaultProfileOnly', 'stackLevelZeroOnly'];

/** A few behaviours, as the `hardware` of a simulated charger. */
export function randomMixture(random) {
  const grave = [STRANDING, OWNER_PROFILES, HIDING].filter((names) => random() < (names === HIDING ? 0.3 : 0.6));
  const others = Array(1 + Math.floor(random() * 3)).fill(BEHAVIOURS);
  return Object.fromEntries([...grave, ...others].map((names) => [pick(random, names), true]));
}

export const clockTime = (tMs) => `+${new Date(tMs - START_MS).toISOString().slice(11, 19)}`;

const brief = (value) =>
  JSON.stringify(value)
    .replace(
      /\d{4}-\d\d-\d\dT[\d:.]+Z/g,
      (time) => `${Date.parse(time) < START_MS ? time : clockTime(Date.parse(time))}`,
    )
    .replace(/"/g, '');

function lineOf({ type, ...event }) {
  const { action, params, answer } = event;
  if (type === 'link') return event.isUp ? 'link up' : 'link down';
  if (type === 'sent') return `charger: ${action} ${brief(params)}`;
  if (type !== 'asked') return `${type} ${brief(event)}`;
  return `gateway: ${action} ${brief(params)} -> ${answer === SILENCE ? 'silence' : brief(answer ?? 'NotImplemented')}`;
}

const isRoutine = ({ action, params }) =>
  ['MeterValues', 'Heartbeat', 'Authorize'].includes(action) || params?.triggerReason === 'MeterValuePeriodic';

/** All that happens at one simulated charger, and the judgement of it. */
export class ChargerWatch {
  events = [];
  /** All that any gateway has listed of the charger; a restart may empty its own list. */
  problems = [];

  constructor(clock, hardware) {
    this.clock = clock;
    this.hardware = hardware;
  }

  /** Takes the charger's events, and any of the test's own. */
  note = (event) => {
    if (!isRoutine(event)) this.events.push({ atMs: this.clock.nowMs(), event });
  };

  hasProblem = (pattern, sinceMs = 0) =>
    this.problems.some(({ problem, lastMs }) => lastMs >= sinceMs && pattern.test(problem));

  connectedMs(fromMs, untilMs) {
    const links = this.events.filter(({ event }) => event.type === 'link');
    const overlapMs = ({ atMs, event }, i) =>
      event.isUp ? Math.max(0, Math.min(untilMs, links[i + 1]?.atMs ?? untilMs) - Math.max(fromMs, atMs)) : 0;
    return links.map(overlapMs).reduce((sum, ms) => sum + ms, 0);
  }

  /** No gateway can prevent these two. */
  isExcused({ fromMs, untilMs, isLaterCap }) {
    const { hidesProfiles, silentOnProfiles } = this.hardware;
    if ((hidesProfiles || silentOnProfiles) && isLaterCap && this.hasProblem(/outrank/)) return true;
    return this.events.some(
      ({ atMs, event }) => event.isUnderLimit && atMs <= fromMs && this.connectedMs(atMs, untilMs) <= FIND_OUT_MS,
    );
  }

  /** Each wrong that was done to the owner's profiles, in words. */
  wrongsToOwner(charger) {
    const { lost, overruns } = charger.ownerReport();
    return [
      ...lost.map((profile) => `the owner's profile was lost: ${brief(profile)}`),
      ...overruns
        .filter((overrun) => !this.isExcused(overrun))
        .map(
          ({ fromMs, untilMs, offeredA, allowedA }) =>
            `${offeredA} A was offered where the owner allows ${allowedA} A, from ${clockTime(fromMs)} to ${clockTime(untilMs)}`,
        ),
    ];
  }

  /** Leaves out a question that only repeats the last, and the middle of a long run of calls. */
  timeline() {
    const lastOfAction = new Map();
    const lines = this.events.flatMap(({ atMs, event }) => {
      const text = lineOf(event);
      const shape = text.replace(/\+[\d:]{8}|(requestId|duration|startPeriod):\d+/g, '');
      if (event.type === 'link') lastOfAction.clear();
      const isRepeat =
        event.type === 'asked' && /^Get|^Trigger/.test(event.action) && lastOfAction.get(event.action) === shape;
      lastOfAction.set(event.action, shape);
      return isRepeat ? [] : [{ text: `${clockTime(atMs)} ${text}`, isCall: 'action' in event }];
    });
    const isKept = ({ isCall }, i) => !isCall || i < TIMELINE_LINES || i >= lines.length - TIMELINE_LINES;
    return lines
      .filter(isKept)
      .map(({ text }) => text)
      .join('\n');
  }
}

export const shortfallOf = ({ missedWh, neededWh }) =>
  `the car lacks ${Math.round(missedWh)} of ${Math.round(neededWh)} Wh`;
