/** Beyond all that was seen there is still a small chance, which falls with distance. */
const TAIL_WEIGHT = 0.002;

/** The chance that a quantity exceeds each value, from weighted observations. */
export class Survival {
  /** Entry n is the weight above n steps. */
  private readonly above: number[];

  constructor(
    private readonly step: number,
    steps: number,
    observe: (add: (value: number, weight: number) => void) => void,
  ) {
    const above = new Array<number>(steps + 1).fill(0);
    observe((value, weight) => {
      const bin = Math.min(steps, Math.floor(value / step));
      if (bin >= 0) above[bin] = (above[bin] as number) + weight;
    });
    for (let bin = steps, sum = 0; bin >= 0; bin--) {
      sum += above[bin] as number;
      above[bin] = sum + TAIL_WEIGHT * (1 - bin / (steps + 1));
    }
    this.above = above;
  }

  /** Not scaled to 1: only the ratio of two means anything. */
  weightAbove(value: number): number {
    const { above } = this;
    const [position, last] = [value > 0 ? value / this.step : 0, above.length - 1];
    if (position >= last) return ((above[last] as number) * last) / position;
    const bin = Math.floor(position);
    const weight = above[bin] as number;
    return weight + ((above[bin + 1] as number) - weight) * (position - bin);
  }

  /** Given that it exceeds `reached`. */
  chanceAbove(value: number, reached: number): number {
    return value <= reached ? 1 : this.weightAbove(value) / this.weightAbove(reached);
  }

  /** Given that it exceeds `reached`; to the next whole step. */
  median(reached: number): number {
    const half = this.weightAbove(reached) / 2;
    let bin = Math.max(0, Math.ceil(reached / this.step));
    while ((this.above[bin] ?? 0) > half) bin++;
    return bin * this.step;
  }
}
