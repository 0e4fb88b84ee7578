import type { Plan } from '../plan.js';
import { cheapest } from './cheapest.js';
import { flatten } from './flatten.js';
import { flexible } from './flexible.js';
import { followForecast } from './follow-forecast.js';
import type { PlanName } from './names.js';

/** Full power on arrival, which the other plans are compared with. */
const asap: Plan = { isSeparable: true, wishes: (needs) => () => needs.map(({ steps }) => steps.fullW) };

export const PLANS: Readonly<Record<PlanName, Plan>> = {
  asap,
  flexible,
  cheapest,
  flatten,
  'follow-forecast': followForecast,
};
