import { test } from 'vitest';
import { Market } from '../helpers/market.js';
import { memoryParties } from '../helpers/memory-parties.js';
import { scenarios } from './scenarios.js';

const [[firstName, first], ...others] = Object.entries(scenarios);

test(firstName, () => first(new Market(memoryParties())));
for (const [name, scenario] of others) test(name, async () => scenario(await Market.witnessed(memoryParties())));
