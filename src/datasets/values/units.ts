import { keyOf } from './text.js';

export type Quantity = 'power' | 'energy' | 'price';

export interface Unit {
  name: string;
  /** The power of ten that turns it into W, Wh or cents per MWh. */
  exponent: number;
}

const UNITS: Record<Quantity, readonly (Unit & { spelling: RegExp })[]> = {
  // MAW, KWT and WTT are the codes in TSO documents.
  power: [
    { name: 'W', exponent: 0, spelling: /^(w|watts?|wtt)$/ },
    { name: 'kW', exponent: 3, spelling: /^(kw|kilowatts?|kwt)$/ },
    { name: 'MW', exponent: 6, spelling: /^(mw|megawatts?|maw)$/ },
    { name: 'GW', exponent: 9, spelling: /^gw$/ },
  ],
  energy: [
    { name: 'Wh', exponent: 0, spelling: /^wh$/ },
    { name: 'kWh', exponent: 3, spelling: /^kwh$/ },
    { name: 'MWh', exponent: 6, spelling: /^mwh$/ },
  ],
  price: [
    { name: 'EUR/MWh', exponent: 2, spelling: /^euros?(per|pro)?mwh$|^eur(per|pro)?mwh$/ },
    { name: 'EUR/kWh', exponent: 5, spelling: /^euros?(per|pro)?kwh$|^eur(per|pro)?kwh$/ },
    { name: 'ct/kWh', exponent: 3, spelling: /^(ct|cents?)(per|pro)?kwh$/ },
    { name: 'ct/MWh', exponent: 0, spelling: /^(ct|cents?)(per|pro)?mwh$/ },
  ],
};

export function isQuantity(kind: string): kind is Quantity {
  return kind in UNITS;
}

export function findUnit(quantity: Quantity, spelling: string): Unit | undefined {
  const key = keyOf(spelling);
  return UNITS[quantity].find((unit) => unit.spelling.test(key));
}

export function unitNames(quantity: Quantity): string[] {
  return UNITS[quantity].map((unit) => unit.name);
}
