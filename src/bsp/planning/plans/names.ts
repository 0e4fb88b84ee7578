export const PLAN_NAMES = ['asap', 'flexible', 'cheapest', 'flatten', 'follow-forecast'] as const;
export type PlanName = (typeof PLAN_NAMES)[number];
