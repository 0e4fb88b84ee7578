/** Gives the line, counted from 1, of a position in the text. */
export function lineFinder(text: string): (position: number) => number {
  const lineEnds = Array.from(text.matchAll(/\n/g), (match) => match.index);
  return (position: number): number => {
    let [low, high] = [0, lineEnds.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((lineEnds[middle] ?? 0) < position) low = middle + 1;
      else high = middle;
    }
    return low + 1;
  };
}
