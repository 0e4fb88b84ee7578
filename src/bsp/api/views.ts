import { detailsOf, type RegisteredCharger } from '../access/charger-registry.js';
import { upstreamStateOf } from '../access/upstream-state.js';
import { PAUSE } from '../control/steps.js';
import { socPctOf } from '../pool/assess.js';
import type { Charger, Connector } from '../pool/charger.js';
import { explainHindrance, explainStatus, lossesOf, shortfallWh } from '../pool/explain.js';
import type { Session } from '../pool/session.js';
import { siteLimitW } from '../pool/site-caps.js';
import { STATUS_NAMES, statusOf } from '../pool/status.js';
import { fitnessOf, unfitness, writesToday } from '../pool/trials/track-record.js';
import { troubleAt } from '../pool/trouble.js';
import type { ChargerView, ConnectorView, SessionView } from './schemas.js';

export function sessionView(session: Session, nowMs: number): SessionView {
  const { pluggedMs, promised, observed, expected } = session;
  const { limit } = session.commanded;
  const status = statusOf(session, nowMs);
  const socPct = socPctOf(session);
  return {
    pluggedMs,
    wish: promised.wish,
    needs: observed.needs,
    status,
    statusName: status === null ? 'no permission' : STATUS_NAMES[status],
    reason: expected.exclusion,
    why: explainStatus(session, nowMs),
    shortfallWh: shortfallWh(session, nowMs),
    planW: expected.scheduleW?.map(Math.round) ?? null,
    deliveredWh: Math.round(observed.deliveredWh),
    dischargedWh: Math.round(observed.battery?.dischargedWh ?? 0),
    whyNoDischarge: explainHindrance(session),
    ...lossesOf(observed),
    likelyWh: expected.expectation && Math.round(expected.expectation.energy.median(observed.chargedWh)),
    siteLimitW: siteLimitW(observed, nowMs),
    socPct: socPct === null ? null : Math.round(socPct),
    limit: limit && {
      level: limit.level,
      powerW: limit.level * limit.wattsPerLevel,
      untilMs: limit.untilMs,
      isPause: limit.level === PAUSE,
    },
  };
}

export function chargerView(
  registered: RegisteredCharger,
  charger: Charger,
  nowMs: number,
  staleMs: number,
): ChargerView {
  const { id, protocol, model, record, problems } = charger;
  const {
    judgedMs: _judged,
    writeDay: _day,
    writes: _writes,
    lastTest: _test,
    cutShortUntilMs: _cut,
    ...shown
  } = record;
  const online = protocol !== null;
  const connectorView = (connector: Connector): ConnectorView => {
    const { id, state, reading } = connector;
    const session = connector.session?.interruption?.isByPause === false ? null : connector.session;
    // An empty connector sends no readings; it stays at zero for as long as we would hear of a change.
    const isKnownIdle = online && session === null && reading?.source === 'status';
    const current = reading && (isKnownIdle || nowMs - reading.receivedMs <= staleMs) ? reading : null;
    return {
      id,
      state,
      powerW: current?.drawW ?? null,
      powerSource: current?.source ?? null,
      trouble: troubleAt(connector, nowMs),
      session: session && sessionView(session, nowMs),
    };
  };
  const connectors = [...charger.connectors.values()].map(connectorView).sort((a, b) => a.id - b.id);
  const standing = {
    fitness: fitnessOf(record, nowMs),
    unfitBecause: unfitness(record, nowMs),
    shown,
    writesToday: writesToday(record, nowMs),
  };
  const upstream = upstreamStateOf(registered.upstream, charger);
  return { id, online, protocol, model, ...detailsOf(registered), ...upstream, ...standing, problems, connectors };
}
