declare module 'quadprog' {
  const quadprog: {
    solveQP(
      quadratic: number[][],
      linear: number[],
      constraints: number[][],
      bounds: number[],
    ): { solution: number[]; message: string };
  };
  export default quadprog;
}
