import type { Prices } from '../../chaincode/rules/money.js';
import type { CapacityPriceRow } from '../datasets/index.js';
import type { Area } from './pool/planner.js';

/** What the gateway knows from the operator's files. */
export interface OperatorData {
  /** Chargers without an area, or in one that is not configured, share one. */
  readonly areaOf: (areaId: string | null) => Area;
  readonly bidPricesAt: (ispStartMs: number) => Prices;
  readonly capacityPrices?: readonly CapacityPriceRow[];
}
