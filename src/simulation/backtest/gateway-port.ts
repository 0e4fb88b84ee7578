import type { ConnectorRef, EdgeEvent, Metered } from '../../bsp/edge.js';
import type { StatedWish } from '../../chargepoint/driver.js';

/** All that passes from the modelled fleet to the gateway: what chargers report, and what drivers state. */
export interface GatewayPort<Line> {
  tell(event: EdgeEvent, nowMs: number): void;
  /** For readings, since looking up their connector each time costs as much as all the rest. */
  lineOf(connector: ConnectorRef): Line;
  meter(line: Line, metered: Metered, nowMs: number): void;
  state(connector: ConnectorRef, wish: StatedWish, nowMs: number): void;
}
