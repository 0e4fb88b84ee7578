import { signedKeyOf } from './table/header.js';
import type { Publication } from './table/layout.js';

const AMSTERDAM = 'Europe/Amsterdam';
const MW = { up: 'MW', down: 'MW' };
const EUR_PER_MWH = { upPrice: 'EUR/MWh', downPrice: 'EUR/MWh', energyPrice: 'EUR/MWh' };
const HOUSEHOLDS = ['load', 'homes'] as const;
const SERIES = ['signal', 'prices', 'energy-prices', 'load'] as const;

const balanceDelta = (up: string, down: string, ...others: string[]): Publication => ({
  name: "TenneT's balance delta",
  kinds: ['signal'],
  headers: [up, down, ...others],
  columns: { up, down },
  units: MW,
  zone: AMSTERDAM,
});

const pricesOf = (name: string, upPrice: string, downPrice: string, more: Partial<Publication> = {}): Publication => ({
  name,
  kinds: ['prices'],
  headers: [upPrice, downPrice],
  columns: { upPrice, downPrice },
  units: EUR_PER_MWH,
  ...more,
});

const energyPricesOf = (name: string, energyPrice: string, unit: string, ...others: string[]): Publication => ({
  name,
  kinds: ['energy-prices'],
  headers: [energyPrice, ...others],
  columns: { energyPrice },
  units: { energyPrice: unit },
});

/** The average is of the accepted bids, each of which is paid its own price. */
const germanCapacity = (unit: string, spelling: string): Publication => {
  const capacityPrice = `GERMANY_AVERAGE_CAPACITY_PRICE_[${spelling}]`;
  return {
    name: "the German TSOs' capacity results",
    kinds: ['capacity-prices'],
    headers: ['DATE_FROM', 'PRODUCT', capacityPrice],
    columns: { capacityPrice },
    units: { capacityPrice: unit },
    zone: 'Europe/Berlin',
    dateOrder: 'dmy',
  };
};

const SWEDISH_CAPACITY = { upCapacityPrice: 'aFRR Upp Pris (EUR/MW)', downCapacityPrice: 'aFRR Ned Pris (EUR/MW)' };

const TENNET_PRICES = "TenneT's settlement prices";

/** The first that fits holds. */
const PUBLICATIONS: readonly Publication[] = [
  balanceDelta('power_afrr_in', 'power_afrr_out'),
  balanceDelta('Power In Activated Afrr', 'Power Out Activated Afrr'),
  { ...balanceDelta('opregelen', 'afregelen', 'IGCCBijdrage_op'), dateOrder: 'dmy' },
  balanceDelta('UPWARD_DISPATCH', 'DOWNWARD_DISPATCH', 'IGCCCONTRIBUTION_UP'),
  {
    name: "TenneT's activations",
    kinds: ['signal'],
    headers: ['isp', 'aFRR_up', 'aFRR_down'],
    mark: /^time ?interval/i,
    zone: AMSTERDAM,
  },
  {
    name: "the German TSOs' setpoint",
    kinds: ['signal'],
    headers: [],
    mark: /^GERMANY_aFRR_SETPOINT/,
    zone: 'Europe/Berlin',
  },
  {
    name: "Elia's activated volumes",
    kinds: ['signal'],
    headers: ['aFRR BE +', 'aFRR BE -'],
    columns: { up: 'aFRR BE +', down: 'aFRR BE -' },
    units: MW,
  },

  pricesOf(TENNET_PRICES, 'prijs_opregelen', 'prijs_afregelen', { zone: AMSTERDAM }),
  pricesOf(TENNET_PRICES, 'Price Dispatch Up', 'Price Dispatch Down', { zone: AMSTERDAM }),
  pricesOf(TENNET_PRICES, 'dispatch_up', 'dispatch_down', { mark: /^timeInterval_start/, zone: AMSTERDAM }),
  pricesOf(TENNET_PRICES, 'UPWARD_DISPATCH', 'DOWNWARD_DISPATCH', {
    headers: ['PTU', 'TAKE_FROM_SYSTEM', 'UPWARD_DISPATCH', 'DOWNWARD_DISPATCH'],
    omissible: ['UPWARD_DISPATCH', 'DOWNWARD_DISPATCH'],
    zone: AMSTERDAM,
  }),
  pricesOf(TENNET_PRICES, 'opregelen', 'afregelen', { mark: /^PTE$/i, zone: AMSTERDAM, dateOrder: 'dmy' }),
  pricesOf(TENNET_PRICES, 'price_shortage', 'price_surplus', { mark: /^regulation.state$/i, zone: AMSTERDAM }),
  pricesOf("Elia's imbalance prices", 'Marginal incremental price', 'Marginal decremental price'),
  pricesOf("Energinet's imbalance prices", 'aFRRVWAUpEUR', 'aFRRVWADownEUR', { kinds: ['prices', 'signal'] }),
  pricesOf("Energinet's regulating prices", 'BalancingPowerPriceUpEUR', 'BalancingPowerPriceDownEUR'),
  energyPricesOf("ENTSO-E's prices", 'DA_price', 'EUR/MWh', 'Short', 'Long'),
  {
    name: "ENTSO-E's imbalance prices",
    kinds: ['prices'],
    headers: ['Short', 'Long'],
    units: EUR_PER_MWH,
  },

  energyPricesOf("Energinet's prices", 'SpotPriceEUR', 'EUR/MWh', 'PriceArea'),
  energyPricesOf("Energinet's prices", 'DayAheadPriceEUR', 'EUR/MWh', 'PriceArea'),
  energyPricesOf("EnergyZero's prices", 'energyPriceExcl', 'EUR/kWh', 'from', 'till'),
  energyPricesOf("jeroen.nl's prices", 'prijs_excl_belastingen', 'EUR/kWh', 'datum_utc'),
  { name: "Nord Pool's prices", kinds: ['energy-prices'], headers: ['Hours', 'SYS'], zone: 'CET', dateOrder: 'dmy' },

  germanCapacity('EUR/MW/h', '(EUR/MW)/h'),
  germanCapacity('EUR/MW', 'EUR/MW'),
  {
    name: "Svenska kraftnät's capacity prices",
    kinds: ['capacity-prices'],
    headers: Object.values(SWEDISH_CAPACITY),
    columns: SWEDISH_CAPACITY,
    zone: 'Europe/Stockholm',
    isUngrouped: true,
  },

  {
    name: 'the Norwegian home charging study',
    kinds: ['sessions'],
    headers: ['plugin_time', 'plugout_time', 'energy_session'],
    units: { energy: 'kWh' },
  },
  {
    name: 'Dutch laadpaaldata',
    kinds: ['sessions'],
    headers: ['Started', 'Ended', 'TotalEnergy', 'ConnectedTime'],
    units: { energy: 'Wh', maxPower: 'W' },
  },
  {
    name: "ElaadNL's open transactions",
    kinds: ['sessions'],
    headers: ['UTCTransactionStart', 'UTCTransactionStop', 'TotalEnergy'],
    units: { energy: 'kWh', maxPower: 'kW' },
  },
  {
    name: 'OCPI',
    kinds: ['sessions'],
    headers: ['start_date_time', 'total_energy', 'total_time'],
    units: { energy: 'kWh' },
    zone: 'UTC',
  },
  {
    name: 'SteVe',
    kinds: ['sessions'],
    headers: ['start_timestamp', 'start_value', 'stop_timestamp', 'stop_value'],
    units: { meterStart: 'Wh', meterStop: 'Wh' },
  },
  {
    name: 'OCPP',
    kinds: ['sessions'],
    headers: ['meterStart', 'meterStop', 'idTag'],
    units: { meterStart: 'Wh', meterStop: 'Wh' },
  },
  {
    name: 'the Norwegian home charging study',
    kinds: ['user-power'],
    headers: ['user_id', 'charging_power', 'battery_capacity'],
    units: { chargePower: 'kW', battery: 'kWh' },
  },

  {
    name: "Ausgrid's solar homes",
    kinds: HOUSEHOLDS,
    headers: ['GC', 'GG'],
    units: { consumption: 'kW', solar: 'kW' },
  },
  {
    name: 'Fluvius',
    kinds: HOUSEHOLDS,
    headers: ['Register', 'Volume'],
    mark: /^(validatiestatus|validation status)$/i,
    zone: 'Europe/Brussels',
    dateOrder: 'dmy',
  },
  {
    name: 'Engie',
    kinds: HOUSEHOLDS,
    headers: ['Datum', 'EAN', 'Verbruik', 'Type', 'Piek'],
    units: { reading: 'kWh', consumption: 'kWh' },
  },
  {
    name: 'DSMR-reader',
    kinds: HOUSEHOLDS,
    headers: [],
    mark: /^Electricity \d.*\(Dutch Users/,
    units: { consumption: 'kWh', feedIn: 'kWh' },
  },
  {
    name: 'SlimmeMeterPortal',
    kinds: HOUSEHOLDS,
    headers: ['datum_tijd', 'levering_normaal', 'levering_laag', 'teruglevering_normaal', 'teruglevering_laag'],
    units: { offtake: 'kWh', feedIn: 'kWh' },
    dateOrder: 'dmy',
    timeMarks: 'end',
  },

  {
    name: 'SMARD',
    kinds: SERIES,
    headers: [],
    mark: /\] (Calculated|Original) resolutions$|aufl.sungen$|^Volume activated ?\(|^Abgerufene Menge/i,
    zone: 'Europe/Berlin',
  },
  {
    name: 'the ENTSO-E Transparency Platform',
    kinds: SERIES,
    headers: [],
    mark: /^(MTU|ISP|Imbalance settlement period) \(/,
    dateOrder: 'dmy',
  },
];

/** Those that a file with these headers may be. */
export function publicationsWith(headers: readonly string[]): Publication[] {
  const keys = new Set(headers.map(signedKeyOf));
  return PUBLICATIONS.filter(
    ({ headers: own, omissible = [], mark }) =>
      own.every((header) => keys.has(signedKeyOf(header)) || omissible.includes(header)) &&
      (mark === undefined || headers.some((header) => mark.test(header))),
  );
}
