export const [POWER, ENERGY] = ['Power.Active.Import', 'Energy.Active.Import.Register'];
/** What we ask of a charger that takes it all. */
export const USUAL_MEASURANDS = [ENERGY, 'Current.Import', 'Voltage', POWER] as const;

/** Some chargers quote the items of a list. */
export function itemsOf(list: string | undefined): string[] {
  return (list ?? '').split(/[\s,"']+/).filter(Boolean);
}

export function has(list: readonly string[], item: string): boolean {
  return list.some((other) => other.toLowerCase() === item.toLowerCase());
}

/** One firmware sends only the last of its list. */
export function withPowerLast(list: readonly string[]): string {
  return [...list.filter((measurand) => !has([POWER], measurand)), POWER].join(',');
}
