import type { ChargerEvent } from '../edge.js';
import { type Charger, sessionsAt } from './charger.js';
import { doubtLimit } from './commands.js';
import { stepsFor } from './readings/learn-steps.js';

/** Takes in news of a whole charger. Gives a problem that it shows, if any. */
export function applyToCharger(charger: Charger, event: ChargerEvent, nowMs: number): string | null {
  const sessions = sessionsAt(charger);
  switch (event.type) {
    case 'online':
      Object.assign(charger, { protocol: event.protocol, answersCommands: true });
      for (const session of sessions) {
        session.commanded.quietUntilMs = 0;
        // The edge clears our limit before it hangs up on a charger whose back office stays away.
        if (session.isRelayed || charger.traits.isRelayed) doubtLimit(session);
      }
      return null;
    case 'offline':
      charger.protocol = null;
      return null;
    case 'booted':
      // A reboot may have lost the limit.
      for (const session of sessions) doubtLimit(session);
      return null;
    case 'identified':
      Object.assign(charger, { model: event.model, traits: event.traits });
      for (const { observed, expected } of sessions) {
        observed.steps = stepsFor(observed.steps, event.traits);
        expected.scheduleW = null;
      }
      return null;
    case 'cadence':
      charger.record.meterIntervalMs = event.intervalMs;
      return null;
    case 'new-form':
      charger.hasUntriedForm = charger.record.followsLimits === false;
      if (charger.record.limitsExpire) charger.record.limitsExpire = null;
      charger.record.discharges = null;
      return null;
    case 'upstream': {
      const sinceMs =
        charger.upstream && charger.upstream.state === event.upstream?.state ? charger.upstream.sinceMs : nowMs;
      charger.upstream = event.upstream && { ...event.upstream, sinceMs };
      return null;
    }
    case 'problem':
      return event.problem;
  }
}
