import { InputError } from "../errors.js";
import { mapped, mappedToDoubles } from "../lists.js";
import { identity, paste, zeros } from "../numerics/matrix.js";
import { type Polynomial, padded, product, totalDegree } from "../numerics/polynomial.js";
import type { Factored } from "./factored.js";
import type { StateSpace } from "./model.js";

interface Section {
  readonly numerator: Polynomial[];
  readonly denominator: Polynomial[];
}

/**
 * Groups the factors into proper sections. Each zero goes with the nearest poles that have room for
 * it, because (s + a)/(s + b) is 1 - (b - a)/(s + b), whose two terms cancel where b is far above a.
 */
function sectionsOf({ numerator, denominator }: Factored): Section[] {
  const [top, bottom] = [totalDegree(numerator), totalDegree(denominator)];
  if (top > bottom) {
    throw new InputError(
      `the transfer function is improper: its numerator has degree ${top} and its denominator ${bottom}. ` +
        "Add poles: filter a derivative, or delay a discrete term.",
    );
  }
  const sections: Section[] = mapped(denominator, (factor) => ({ numerator: [], denominator: [factor] }));
  for (const factor of numerator.toSorted((a, b) => rootSize([a]) - rootSize([b]))) {
    const size = rootSize([factor]);
    const distance = (section: Section): number => Math.abs(rootSize(section.denominator) - size);
    const [home, ...others] = sections
      .filter((section) => roomIn(section) > 0)
      .sort((a, b) => distance(a) - distance(b));
    for (const other of others) {
      if (roomIn(home) >= totalDegree([factor])) break;
      home.numerator.push(...other.numerator);
      home.denominator.push(...other.denominator);
      sections.splice(sections.indexOf(other), 1);
    }
    home.numerator.push(factor);
  }
  return sections;
}

function roomIn({ numerator, denominator }: Section): number {
  return totalDegree(denominator) - totalDegree(numerator);
}

/** The geometric mean of the magnitudes of the roots. */
function rootSize(factors: readonly Polynomial[]): number {
  const degree = totalDegree(factors);
  return factors.reduce((size, factor) => size * Math.abs(factor[factor.length - 1]) ** (1 / degree), 1);
}

/** Sections in series, each in controllable canonical form. */
export function cascade(entry: Factored): StateSpace {
  if (entry.gain === 0) return { A: [], B: [], C: [[]], D: [[0]] };
  const n = totalDegree(entry.denominator);
  const A = zeros(n, n);
  const B = zeros(n, 1);
  // The output of the sections so far is output * x + direct * u.
  let output = new Array<number>(n).fill(0);
  let direct = entry.gain;
  let first = 0;
  for (const section of sectionsOf(entry)) {
    const den = product(section.denominator);
    const num = padded(product(section.numerator), den.length);
    A[first] = output;
    B[first][0] = direct;
    output = mappedToDoubles(output, (weight) => weight * num[0]);
    direct *= num[0];
    for (let k = 1; k < den.length; k++) {
      A[first][first + k - 1] = -den[k];
      output[first + k - 1] = num[k] - num[0] * den[k];
    }
    paste(A, identity(den.length - 2), first + 1, first);
    first += den.length - 1;
  }
  if (!A.concat(B, [output, [direct]]).every((row) => row.every(Number.isFinite))) {
    throw new InputError("the coefficients overflow. Rescale the transfer function.");
  }
  return { A, B, C: [output], D: [[direct]] };
}
