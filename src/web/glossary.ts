/** By the label under which each term is shown. A label that stands here gets its help wherever it is used. */
export const GLOSSARY: Readonly<Record<string, string>> = {
  ISP: 'An imbalance settlement period: the block of time, usually a quarter of an hour, for which the pool bids, is judged and is paid.',
  TSO: 'The transmission system operator, which keeps the national grid in balance. It buys the flexibility and sends the setpoints.',
  BSP: 'The balancing service provider: the company that runs this gateway and sells the flexibility of its chargers.',
  Setpoint:
    'The change of power that the TSO asks for now. A positive setpoint is upward and asks the cars to charge less. A negative one asks them to charge more.',
  'Delivered ΔP':
    "How far the pool's power has moved from its baseline, by the chargers' meters. It should follow the setpoint.",
  ΔP: 'The change of power from the baseline. Positive means charging less.',
  'Back office':
    "Another company's system that authorises and bills a charger's sessions. The gateway stands in between, and only steers the power.",
  Mechanism: "The rule by which a community's orders are turned into trades in each round.",
  'Planned load': "What the members' orders put through the transformer in this round. Feed-in is negative.",
  'Local price': "The mean price of the trades among neighbours. It always lies between the supplier's two prices.",
  'In escrow': 'The part of a balance that is held for rounds or charging sessions that are not yet settled.',
  Saved: 'What was paid less than the supplier would have asked for the same meter readings.',
  Baseline: "The pool's power without the activation: its power just before, or a forecast that was declared in time.",
  Pool: 'All cars whose drivers allow flexible charging. In tables their power is negative while they charge, as the grid counts it.',
  'Pool draws': 'What the cars whose drivers allow flexible charging take from the grid together.',
  'Room up now':
    'How much less the cars could draw at this moment. A bid can be larger or smaller: it was placed earlier, it counts from the baseline, and a running activation uses room up.',
  'Pool feeds in': 'The cars that are discharged give more to the grid than the others take.',
  'More by discharge':
    'How much further upward the pool could go at this moment, by taking energy out of the cars whose drivers allow that.',
  'Up by discharge':
    'A second upward bid, on top of the first and hatched in the chart. It is dearer, since it pays for losses and for the wear of batteries.',
  'May feed in':
    "The most that the charger's owner lets it give to the grid. Without that, no car is discharged there.",
  'Room down now': 'How much more the cars could draw at this moment. As with the room up, a bid can differ from it.',
  Band: 'The corridor in which the delivered power must stay. It follows the setpoint, and allows for the time that the pool may take to get there and for a small tolerance.',
  'In band': 'How many of the samples of this ISP were inside the band. A sample is taken every few seconds.',
  Verdict:
    "The ledger's own judgement of an ISP: passed if enough of its samples were inside the band, and otherwise failed.",
  Bids: 'A bid offers the TSO so many kW for one ISP, upward or downward. From its gate closure on it is binding.',
  Capacity:
    'Power that the pool promises a day ahead, for a block of hours. The TSO pays a fee for it, activated or not.',
  'ISPs covered':
    'Of the ISPs of this block that have ended, those in which the energy bids were as large as the award.',
  'Fee lost': 'Cut because the bids were smaller than the award, or forfeited because an ISP failed.',
  'For capacity': 'The fee for standing ready. It is part of the gross amount.',
  Shortfall: 'What was cut from the fee for capacity, because the bids were smaller than the award.',
  Rate: 'How fast the pool promises to move, as a share of the bid for each minute.',
  'Settled up / down': 'The energy that is paid for: charged less (up) and charged more (down).',
  'To the BSP':
    'What the TSO pays for this ISP. A negative amount is paid to the TSO, usually for energy taken downward.',
  'Settled, 24 h': 'What the TSO pays for the ISPs of the last 24 hours, before the rewards for drivers.',
  Gross: 'What the TSO pays for these ISPs, less what the BSP pays the TSO.',
  Rewards: "The drivers' part, by the tariff in the configuration.",
  Net: 'Gross less the rewards. The cost of energy is not in it, since drivers are billed for that.',
  Held: 'Money for energy that a witness or a log contradicts. It waits until the TSO rules on it.',
  Forfeited: 'Money that was not paid because the ISP failed, or because the TSO ruled against it.',
  'No price yet': 'ISPs that have a verdict, and are settled once the TSO has published their price.',
  Evidence:
    'Matched: two independent parties recorded the same. Single: only one recorded it. Disputed: two recorded different things.',
  'Energy by witnesses': 'How much of the delivered energy a second source, such as the car, confirms or contradicts.',
  Witnesses: "Parties other than the BSP, such as a car maker, that sign what they saw of a car's power.",
  Ledger: 'The shared record of bids, setpoints and readings. Its contract works out the verdicts and the money.',
  Backlog: 'Records that wait in the gateway until the ledger takes them. Control goes on meanwhile.',
  Broker: 'The MQTT server through which the gateway and the TSO exchange their messages.',
  'Answering a setpoint': 'Cars that were moved off their plan because the TSO asked for it.',
  'Reserved for a bid': 'Cars that follow their plan, and that a placed bid counts on.',
  Available: 'Cars that follow their plan and could be moved, although no bid counts on them.',
  'Not available':
    'Cars with permission that cannot be moved now: they are full, need full power to be ready in time, or do not answer.',
  'No permission': 'Cars whose drivers have not allowed flexible charging. They charge as if there were no gateway.',
  'For aFRR':
    'Fit: the charger has been seen to follow limits and to report in time. Unfit chargers charge normally, and stay out of bids.',
  'Security profile': 'What the charger must show: 0 nothing, 1 a password, 2 a password over TLS, 3 a certificate.',
  Area: "The part of the local grid that the charger is in. That grid's operator can restrict an area.",
  'Limits expire': 'The charger ends a limit by itself when its time is up, so a lost connection cannot strand a car.',
  'Limits today':
    'How many limits were sent today. There is a daily maximum, since chargers write each to flash memory.',
  "Others' limit": 'A limit that the site or another system has set on the charger. The gateway stays under it.',
  Losses:
    'Energy that went through the meter and not into the battery. It is estimated, and charged on top of the wish.',
  Asset: "The number under which the ledger knows one car's stay. It does not tell the driver or the charger.",
  P0: "The car's power just before the activation began.",
  Genesis: "The fingerprint of the ledger's first entry, which tells it from any other ledger.",
  Head: 'The fingerprint of the latest entry. Note it down: a later check with it shows that nothing before it was changed.',
};
