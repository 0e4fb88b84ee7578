// `afrr-gateway`. Every name here keeps working in later releases; docs/library.md lists them.

export type { BidTerms, Direction } from '../../chaincode/rules/bid.js';
export { faultInTerms } from '../../chaincode/rules/bid.js';
export type { Rulebook, RulebookName } from '../../chaincode/rules/rulebook.js';
export { gateClosesMs, RULEBOOKS } from '../../chaincode/rules/rulebook.js';
export type { IspResult } from '../../chaincode/rules/series.js';
export type { JudgedSample } from '../../chaincode/rules/verifier.js';
export type { SeriesInput } from '../audit/series-file.js';
export type {
  CapacityPriceRow,
  Dataset,
  EnergyPriceRow,
  LoadRow,
  PriceRow,
  ReadOptions,
  SessionRow,
  SignalRow,
  UserPowerRow,
} from '../datasets/index.js';
export {
  readCapacityPrices,
  readEnergyPrices,
  readLoad,
  readPrices,
  readSessions,
  readSignal,
  readUserPower,
} from '../datasets/index.js';
export { isLoggedWindow } from '../market/logged-windows.js';
export type { Bid, Measurement, Offer } from '../market/messages.js';
export { WindowLog } from '../market/window-log.js';
export { InputError } from '../runtime/errors.js';
export type { BacktestOptions, BacktestResult } from './backtest.js';
export { backtest } from './backtest.js';
export { verifySeries } from './rules.js';
export type { TsoLink, TsoLinkOptions } from './tso-link.js';
export { connectAsTso } from './tso-link.js';
