import { keyOf } from './text.js';

export type Quantity = 'power' | 'energy' | 'price' | 'capacity price' | 'duration' | 'money';

export interface Unit {
  name: string;
  quantity: Quantity;
  /** The power of ten, and then the factor, that turn it into W, Wh, cents per MWh, cents per MW, ms or cents. */
  exponent: number;
  factor?: number;
}

const UNITS: readonly (Unit & { spelling: RegExp })[] = [
  // MAW, KWT and WTT are the codes in TSO documents.
  { quantity: 'power', name: 'W', exponent: 0, spelling: /^(w|watts?|wtt)$/ },
  { quantity: 'power', name: 'kW', exponent: 3, spelling: /^(kw|kilowatts?|kwt)$/ },
  { quantity: 'power', name: 'MW', exponent: 6, spelling: /^(mw|megawatts?|maw)$/ },
  { quantity: 'power', name: 'GW', exponent: 9, spelling: /^gw$/ },
  { quantity: 'energy', name: 'Wh', exponent: 0, spelling: /^wh$/ },
  { quantity: 'energy', name: 'kWh', exponent: 3, spelling: /^kwh$/ },
  { quantity: 'energy', name: 'MWh', exponent: 6, spelling: /^mwh$/ },
  { quantity: 'price', name: 'EUR/MWh', exponent: 2, spelling: /^eur(os?)?(per|pro)?mwh$/ },
  { quantity: 'price', name: 'EUR/kWh', exponent: 5, spelling: /^eur(os?)?(per|pro)?kwh$/ },
  { quantity: 'price', name: 'ct/kWh', exponent: 3, spelling: /^(euro?)?(ct|cents?)(per|pro)?kwh$/ },
  { quantity: 'price', name: 'ct/MWh', exponent: 0, spelling: /^(euro?)?(ct|cents?)(per|pro)?mwh$/ },
  {
    quantity: 'capacity price',
    name: 'EUR/MW/h',
    exponent: 2,
    spelling: /^eur(os?)?(per|pro)?mw(per|pro)?(h|hr|hour|uur|stunde)$/,
  },
  { quantity: 'capacity price', name: 'EUR/MW', exponent: 2, spelling: /^eur(os?)?(per|pro)?mw$/ },
  { quantity: 'money', name: 'EUR', exponent: 2, spelling: /^eur(os?)?$/ },
  { quantity: 'money', name: 'ct', exponent: 0, spelling: /^(euro?)?(ct|cents?)$/ },
  { quantity: 'duration', name: 's', exponent: 3, spelling: /^(s|secs?|seconds|seconden|sekunden)$/ },
  { quantity: 'duration', name: 'min', exponent: 3, factor: 60, spelling: /^(mins?|minutes|minuten)$/ },
  { quantity: 'duration', name: 'h', exponent: 3, factor: 3_600, spelling: /^(h|hrs?|hours|uur|uren|stunden)$/ },
];

/** Without its punctuation, EUR/MW/h would pass for EUR/MWh. */
const PER_MW_AND_HOUR = /mw\)? ?\/ ?h/i;

export function findUnit(quantities: readonly Quantity[], spelling: string): Unit | undefined {
  const key = keyOf(spelling);
  const unit = UNITS.find(({ quantity, spelling }) => quantities.includes(quantity) && spelling.test(key));
  return unit?.quantity === 'price' && PER_MW_AND_HOUR.test(spelling) ? undefined : unit;
}

export function unitNames(quantities: readonly Quantity[]): string {
  return UNITS.flatMap((unit) => (quantities.includes(unit.quantity) ? unit.name : [])).join(', ');
}
