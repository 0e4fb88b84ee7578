import { setFlagsFromString } from 'node:v8';

/** By default V8 lets a heap grow to four times what is live. A lower figure saves memory, and costs collections. */
const HEAP_GROWTH_PCT = 35;

export function limitHeapGrowth(): void {
  setFlagsFromString(`--heap-growing-percent=${HEAP_GROWTH_PCT}`);
}
