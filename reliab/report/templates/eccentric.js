// What an eccentric load leaves of the axial capacity and of the factor, from tables that Python wrote into this page.
const ECCENTRIC = (() => {
  "use strict";
  // Linear along each axis in turn. NaN beyond the knots.
  function inGrid([knots, ...otherKnots], [x, ...others], values) {
    if (!knots) return values;
    if (!(x >= knots[0] - 1e-9 && x <= knots.at(-1) + 1e-9)) return NaN;
    const above = Math.max(1, knots.findIndex((knot) => knot >= Math.min(x, knots.at(-1))));
    const share = (x - knots[above - 1]) / (knots[above] - knots[above - 1]);
    return (1 - share) * inGrid(otherKnots, others, values[above - 1]) + share * inGrid(otherKnots, others, values[above]);
  }

  // `x` is the log of the slenderness at the type's mean strength and modulus.
  function share(tables, { knots, values }, column, x) {
    const place = [x, Math.log(column.eccentricity + tables.offset), column.endRatio];
    if (!column.wallRatio || values.length === 1) return Math.exp(inGrid(knots, place, values[0]));
    return Math.exp(inGrid([tables.log_wall_ratios, ...knots], [Math.log(column.wallRatio), ...place], values.slice(1)));
  }

  return {
    ofCapacity: (tables, fractile, column, x) => (1 - tables.margin) * share(tables, tables.fractiles[fractile], column, x),
    ofFactor: (tables, code, column, x) => share(tables, tables.factors[code], column, x),
  };
})();
