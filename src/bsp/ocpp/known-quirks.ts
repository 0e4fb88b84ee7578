import type { Quirks } from '../access/quirks.js';
import type { ChargerModel } from '../edge.js';

interface KnownQuirks {
  /** Tested against the boot message's vendor and model, joined by a space. */
  readonly make: RegExp;
  readonly quirks: Quirks;
  /** The public report. Most rest on one firmware, and none was tried on hardware by us. */
  readonly source: string;
}

const KNOWN_QUIRKS: readonly KnownQuirks[] = [
  { make: /\babb\b/i, quirks: { basicMeasurands: true }, source: 'https://github.com/lbbrhzn/ocpp/issues/1275' },
  { make: /\belvi\b/i, quirks: { skipSetup: ['read'] }, source: 'https://github.com/evcc-io/evcc/issues/12814' },
  {
    make: /grizzl|united chargers/i,
    quirks: { skipSetup: ['read'] },
    source: 'https://github.com/lbbrhzn/ocpp/issues/176',
  },
  {
    make: /\beasee\b/i,
    quirks: { minMeterIntervalS: 30 },
    source: 'https://github.com/evcc-io/evcc/blob/master/templates/definition/charger/ocpp-easee.yaml',
  },
  {
    make: /mennekes.*\bacu\b/i,
    quirks: { minMeterIntervalS: 60 },
    source: 'https://github.com/evcc-io/evcc/pull/19325',
  },
  { make: /mennekes.*4you/i, quirks: { meterTrigger: false }, source: 'https://github.com/evcc-io/evcc/issues/32236' },
  { make: /huawei|homecharge/i, quirks: { rateUnit: 'W' }, source: 'https://github.com/lbbrhzn/ocpp/issues/2117' },
  { make: /necharge/i, quirks: { levels: [6, 8, 10, 13, 16] }, source: 'https://github.com/evcc-io/evcc/pull/31631' },
  { make: /^wall ?box\b/i, quirks: { kind: 'Relative' }, source: 'https://github.com/evcc-io/evcc/pull/25042' },
  { make: /^wall ?box\b.*commander/i, quirks: { pause: false }, source: 'https://github.com/lbbrhzn/ocpp/issues/1245' },
  {
    make: /^timxon\b/i,
    quirks: { purpose: 'TxDefaultProfile', kind: 'Relative' },
    source: 'https://github.com/lbbrhzn/ocpp/issues/2158',
  },
  {
    make: /^(bmw|delta)\b/i,
    quirks: { purpose: 'TxDefaultProfile' },
    source: 'https://github.com/JoaoPedroBelo/bmw-wallbox-ha/pull/25',
  },
];

/** What is known of the make, under what the operator set for this charger. */
export function quirksOf(model: ChargerModel | null, overrides: Quirks): Quirks {
  const known = KNOWN_QUIRKS.filter(({ make }) => model && make.test(`${model.vendor} ${model.model}`));
  return Object.assign({}, ...known.map(({ quirks }) => quirks), overrides);
}
