import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import type { RulebookAt } from '../../ledger/notice-board.js';
import type { Journal } from '../../ledger/outbox.js';
import type { LinkStatus } from '../../market/mqtt-link.js';
import type { Clock } from '../../runtime/clock.js';
import { parseInput } from '../../runtime/errors.js';
import type { Secrets } from '../../runtime/random.js';
import type { ChargerRegistry, RegisteredCharger } from '../access/charger-registry.js';
import type { Balancer } from '../balancer.js';
import type { ConnectorRef } from '../edge.js';
import type { CentralSystem } from '../ocpp/central-system.js';
import type { Pool } from '../pool/pool.js';
import type { Session } from '../pool/session.js';
import { HttpError } from './server.js';

/** What the routes are given. */
export interface ApiParts {
  readonly bsp: string;
  readonly registry: ChargerRegistry;
  readonly pool: Pool;
  readonly edge: CentralSystem;
  readonly balancer: Balancer;
  readonly journal: Journal;
  readonly linkStatus: () => LinkStatus;
  readonly rulebookAt: RulebookAt;
  readonly clock: Clock;
  readonly secrets: Secrets;
}

export const CONNECTOR_ROUTE = '/api/chargers/:id/connectors/:connectorId';

export function chargerIn({ registry }: ApiParts, request: FastifyRequest): RegisteredCharger {
  const charger = registry.get(parseInput(z.object({ id: z.string() }), request.params, 'path').id);
  if (charger === undefined) throw new HttpError(404, 'no charger is registered under this id');
  return charger;
}

const connectorPathSchema = z.object({ connectorId: z.coerce.number().int().min(1).max(1_000) });

export function connectorIn(parts: ApiParts, request: FastifyRequest): ConnectorRef {
  return { chargerId: chargerIn(parts, request).id, ...parseInput(connectorPathSchema, request.params, 'path') };
}

export function sessionIn(parts: ApiParts, request: FastifyRequest): Session {
  const session = parts.pool.sessionOn(connectorIn(parts, request));
  if (session === null) throw new HttpError(404, 'no vehicle is charging at this connector');
  return session;
}
