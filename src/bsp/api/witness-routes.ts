import { statementSchema } from '../../../chaincode/contract/3-witnessing/statement.js';
import { MAX_STATEMENT_BYTES } from '../../market/witness-messages.js';
import type { Clock } from '../../runtime/clock.js';
import { messageOf } from '../../runtime/errors.js';
import { LogThrottle } from '../../runtime/log-throttle.js';
import type { Logger } from '../../runtime/logger.js';
import type { WitnessDesk } from '../recording/witness-desk.js';
import type { ApiDeps } from './route-deps.js';
import { acceptedSchema } from './schemas.js';
import type { Api } from './server.js';

export function addWitnessRoutes(api: Api, { balancer, clock }: ApiDeps): void {
  const route = {
    method: 'POST',
    path: '/api/witness',
    roles: ['witness'],
    summary: "Take a witness's statement",
    answer: acceptedSchema,
  } as const;
  api.add({ ...route, body: statementSchema, bodyLimit: MAX_STATEMENT_BYTES }, ({ body }) => {
    balancer.witnesses.receive(body, clock.nowMs());
    return { accepted: true };
  });
}

/** MQTT has no reply, so a refusal is only logged and counted. */
export function statementsFromMqtt(desk: () => WitnessDesk, clock: Clock, logger: Logger): (payload: Buffer) => void {
  const throttle = new LogThrottle(clock);
  const parsed = (payload: Buffer): unknown => {
    try {
      return payload.length > MAX_STATEMENT_BYTES ? undefined : JSON.parse(payload.toString());
    } catch {
      return undefined;
    }
  };
  return (payload) => {
    try {
      desk().receive(parsed(payload), clock.nowMs());
    } catch (error) {
      if (throttle.allows('witness')) logger.warn({ fault: messageOf(error) }, "refused a witness's statement");
    }
  };
}
