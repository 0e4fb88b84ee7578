/** Fixed width, so that keys sort by number. */
const sortable = (value: number): string => String(value).padStart(13, '0');

/** The contract's working state. Each BSP has its own keys, so two BSPs never conflict. */
export const keys = {
  format: 'format',
  register: 'register',
  rulebooks: 'rulebooks',
  marketTime: 'market-time',
  latestPrices: 'latest-prices',
  prices: (ispStartMs: number): string => `prices/${sortable(ispStartMs)}`,
  receipt: (party: string, id: string): string => `receipt/${party}/${id}`,
  session: (pseudonym: string): string => `session/${pseudonym}`,
  roster: (bsp: string): string => `roster/${bsp}`,
  rows: (bsp: string, windowStartMs: number): string => `rows/${bsp}/${sortable(windowStartMs)}`,
  readingsHead: (bsp: string): string => `readings-head/${bsp}`,
  dispatchHead: (bsp: string): string => `dispatch-head/${bsp}`,
  dispatch: (bsp: string, index: number): string => `dispatch/${bsp}/${sortable(index)}`,
  closedUntil: (bsp: string): string => `closed-until/${bsp}`,
  origin: (bsp: string, originMs: number): string => `origin/${bsp}/${sortable(originMs)}`,
  lateStarts: (bsp: string, originMs: number): string => `late-starts/${bsp}/${sortable(originMs)}`,
  contributions: (bsp: string, ispStartMs: number): string => `contributions/${bsp}/${sortable(ispStartMs)}`,
  tariffs: (bsp: string): string => `tariffs/${bsp}`,
  restrictions: 'restrictions',
  restrictionId: (id: string): string => `restriction-id/${id}`,
  area: (bsp: string, area: string): string => `area/${bsp}/${area}`,
  restrictedUpTo: (bsp: string, id: string): string => `restricted-up-to/${bsp}/${id}`,
  witnessLog: (bsp: string, pseudonym: string): string => `witness-log/${bsp}/${pseudonym}`,
  /** In sixteen parts, so that a plug-in rewrites little and a statement reads few. */
  witnessedAssets: (bsp: string, pseudonym: string): string => `witnessed-assets/${bsp}/${pseudonym.charAt(0)}`,
  witnessed: (bsp: string, windowStartMs: number): string => `witnessed/${bsp}/${sortable(windowStartMs)}`,
  doubts: (bsp: string): string => `doubts/${bsp}`,
  verifier: (bsp: string): string => `verifier/${bsp}`,
} as const;
