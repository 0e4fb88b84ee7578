export interface MeterSample {
  /** Our clock's time at arrival; for what a file already held, the telegram's own time. */
  readonly atMs: number;
  /** Running registers in whole Wh, all tariffs together. */
  readonly importWh: number;
  readonly exportWh: number;
  /** Now; positive when drawn from the grid, negative when fed in. */
  readonly powerW: number | null;
}
