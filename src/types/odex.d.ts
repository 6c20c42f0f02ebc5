// odex ships TypeScript source that fails strict checking, so tsconfig.json maps the package here.
export type Interpolant = (component: number, x: number) => number;
export type Observer = (step: number, from: number, to: number, y: number[], dense?: Interpolant) => boolean;

export class Solver {
  constructor(size: number);
  initialStepSize: number;
  maxStepSize: number;
  maxExtrapolationColumns: number;
  denseOutput: boolean;
  relativeTolerance: number;
  absoluteTolerance: number | readonly number[];
  solve(
    derivative: (x: number, y: number[]) => ArrayLike<number>,
    from: number,
    y0: number[],
    to: number,
    observer: Observer,
  ): { outcome: number };
}

export const Outcome: { readonly Converged: number };
