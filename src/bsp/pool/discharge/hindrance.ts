/** Why a car is not discharged. */
export type Hindrance =
  | 'no-consent'
  | 'no-export'
  | 'charger-cannot'
  | 'car-cannot'
  | 'soc-unknown'
  | 'failed'
  | 'at-lowest'
  | 'used-up'
  | 'no-time'
  | 'untested';
