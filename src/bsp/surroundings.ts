import type { Prices } from '../../chaincode/rules/money.js';
import type { Area } from './pool/planner.js';

/** What the gateway knows from the operator's files. */
export interface Surroundings {
  /** Null stands for the chargers that are in no area. */
  readonly areaOf: (areaId: string | null) => Area;
  readonly bidPricesAt: (ispStartMs: number) => Prices;
}
