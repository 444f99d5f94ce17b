// The formulas of the clauses, as they are printed: the design stress in MPa, from the strength and the modulus
// that the load leaves. A form that is missing here has no value in the calculator.
const ndsBuckling = ({ phi_s }, lambda, ek) => (0.822 * 1.76 * phi_s * Math.round((ek * 1.03) / 1.66)) / (lambda ** 2 / 12);
const CLAUSES = (() => {
  "use strict";
  const square = (lambda, f, e) => ((lambda / Math.PI) ** 2 * f) / e;
  const eurocode = (relative2, beta) => {
    const k = (1 + beta * (Math.sqrt(relative2) - 0.3) + relative2) / 2;
    return relative2 <= 0.09 ? 1 : 1 / (k + Math.sqrt(k * k - relative2));
  };
  return {
    "en1995-1-1": ({ gamma_m, beta_c }, lambda, fck, ek, kMod, kE) =>
      (eurocode(square(lambda, kMod * fck, kE * ek), beta_c) * kMod * fck) / gamma_m,
    "en1995-1-1-2025": ({ gamma_m, bow_per_mille }, lambda, fck, ek, kMod, kE) => {
      const beta = (bow_per_mille / 1000) * Math.PI * Math.sqrt((3 * ek) / fck);
      return (eurocode(square(lambda, kMod * fck, kE * ek), beta) * kMod * fck) / gamma_m;
    },
    gb50005: ({ gamma_m, a_c, b_c, c_c }, lambda, fck, ek, kMod, kE) => {
      const relative2 = square(lambda, kMod * fck, kE * ek);
      return ((relative2 > (c_c / Math.PI) ** 2 ? a_c / relative2 : 1 / (1 + relative2 / b_c)) * kMod * fck) / gamma_m;
    },
    nds: ({ gamma_m, c, phi_s }, lambda, fck, ek, kMod, kE) => {
      const crushing = (2.4 * kMod * Number((fck / 1.9).toFixed(1))) / gamma_m;
      const a = (kE * ndsBuckling({ phi_s }, lambda, ek)) / crushing;
      const h = (1 + a) / (2 * c);
      return (crushing * a) / c / (h + Math.sqrt(h * h - a / c));
    },
  };
})();

// A clause's check for compression with bending about the weak axis: the greatest N / A that passes, in MPa.
function withBending(form, figures, { slenderness, eccentricity, endRatio }, fck, ek, kMod, kE) {
  const [member, section] = [slenderness, 1e-9].map((lambda) => CLAUSES[form](figures, lambda, fck, ek, kMod, kE));
  const euler = form === "nds" ? ndsBuckling(figures, slenderness, ek) : ((Math.PI / slenderness) ** 2 * ek) / figures.gamma_m;
  const [kC, ofEnd] = [member / section, eccentricity / figures.bending_ratio];
  const amplified = kC * Math.min(member / (kE * euler), 1);
  const half = (1 + amplified + kC * Math.max(0.6 + 0.4 * endRatio, 0.4) * ofEnd) / 2;
  return Math.min(member / (half + Math.sqrt(Math.max(half * half - amplified, 0))), section / (1 + ofEnd));
}
