export const EVENT_NAME = 'records';

/** In the root of the chaincode package; it names the TSO's organisation. */
export const FOUNDING_FILE = 'founding.json';
