import { param } from "../../expression/parameters.js";
import { COEFFICIENT_FORMATS, type CoefficientFormat } from "../../numerics/coefficient-formats.js";
import { type SearchControl, stageOf } from "../../numerics/search.js";
import { defineMethod } from "../method.js";
import { formatLandscape } from "./landscapes.js";
import { LOOP, type Loop, readLoop } from "./loop.js";
import { type FormatMeasures, formatMeasures, requireSomeCoefficient } from "./measures.js";
import { EQUALLY_GOOD, frobeniusCost, optimiseRealization, type Search, searchParams } from "./optimise.js";
import { accurateSensitivities, sensitivitiesOf } from "./sensitivity.js";
import { describeFound, type FoundRealization } from "./word-length.js";

interface BestInFormat extends FoundRealization, FormatMeasures {
  readonly givenRho1: number;
}

/** The winner's fields, and under each format that was tried its own. */
interface FormatRealization extends BestInFormat, Partial<Record<CoefficientFormat, BestInFormat>> {
  readonly format: CoefficientFormat;
}

function bestIn(
  format: CoefficientFormat,
  given: Loop,
  search: Search,
  control: SearchControl,
): BestInFormat {
  const landscape = (loop: Loop) => formatLandscape(loop, sensitivitiesOf(loop), format);
  const rough = [{ landscape, freedom: "all", slack: EQUALLY_GOOD }] as const;
  const searched = optimiseRealization(
    given,
    { convex: frobeniusCost(false), rough, format },
    search,
    control,
  );
  const before = formatMeasures(given, accurateSensitivities(given), format);
  const after = formatMeasures(searched, sensitivitiesOf(searched), format);
  // Exact zeros are free in floating point, and a search that starts from dense forms does not reach them.
  const [found, measures] = after.rho1 >= before.rho1 ? [searched, after] : [given, before];
  return { ...describeFound(given, found, format), ...measures, givenRho1: before.rho1 };
}

export const formatRealization = defineMethod({
  method: "format-realization",
  summary:
    "The best realization in fixed, floating and block-floating point, compared. Gives format, controller, rounded, bits, rho1.",
  parameters: {
    ...LOOP,
    format: param
      .choice(...COEFFICIENT_FORMATS)(
        "The one format to design for. By default all three compete on their true word length.",
      )
      .optional(),
    ...searchParams(16),
  },
  design({ format, starts, seed, ...rest }, control): FormatRealization {
    const given = readLoop(rest);
    requireSomeCoefficient(given);
    const formats = format ? [format] : COEFFICIENT_FORMATS;
    const results = formats.map((each, index) =>
      bestIn(each, given, { starts, seed }, stageOf(control, index, formats.length)),
    );
    const winner = results.findIndex(({ bits }) => results.every((other) => bits <= other.bits));
    return {
      format: formats[winner],
      ...results[winner],
      warnings: results.flatMap(({ warnings }) => warnings),
      ...Object.fromEntries(formats.map((each, index) => [each, results[index]])),
    };
  },
});
