import { expect, test } from 'vitest';
import { kilowatts } from '../../src/report/format.js';

test('a figure that rounds to zero has no sign', () => {
  expect([-20, -0, -60].map(kilowatts)).toEqual(['0.0 kW', '0.0 kW', '-0.1 kW']);
});
