// The target and the calculator. Apart from a clause's formula, all comes from tables that Python wrote into this page.
(() => {
  "use strict";
  const data = JSON.parse(document.getElementById("tables").textContent);
  const element = (id) => document.getElementById(id);
  let target = null; // a place in data.targets, or null for the codes' own

  class Refusal extends Error {}

  // Sections: the shape, the area, the second moments about the two axes, and D/t, from sizes in mm.
  const inertiasOf = (width, depth, holeWidth, holeDepth) =>
    [(width * depth ** 3 - holeWidth * holeDepth ** 3) / 12, (depth * width ** 3 - holeDepth * holeWidth ** 3) / 12];
  const SECTIONS = {
    rectangle: (w, d) => w && d && ["solid", w * d, inertiasOf(w, d, 0, 0)],
    chamfered: (w, c) =>
      w && c <= w / 2 && ["solid", w * w - 2 * c * c, [w ** 4 / 12 - c ** 4 / 9 - 2 * c * c * (w / 2 - c / 3) ** 2]],
    box: (w, d, t) =>
      t && 2 * t <= Math.min(w, d) && ["box", w * d - (w - 2 * t) * (d - 2 * t), inertiasOf(w, d, w - 2 * t, d - 2 * t)],
    i: (w, d, flange, web) => {
      const core = d - 2 * flange;
      const inertias = [(w * d ** 3 - (w - web) * core ** 3) / 12, (2 * flange * w ** 3 + core * web ** 3) / 12];
      return flange && web && core >= 0 && web <= w && ["flanged", 2 * flange * w + core * web, inertias];
    },
    tube: (d, t) => {
      const bore = d - 2 * t;
      const area = (Math.PI / 4) * (d * d - bore * bore);
      return t && bore >= 0 && [bore ? "tube" : "round", area, [(Math.PI / 64) * (d ** 4 - bore ** 4)], d / t];
    },
  };

  function readSection(text) {
    const [, kind = "rectangle", list] = /^(?:(.*):)?(.*)$/s.exec(text.toLowerCase().replace(/\s/g, ""));
    const sizes = list.split(/[x*\u00d7]/);
    const isKnown = Object.hasOwn(SECTIONS, kind) && sizes.length === SECTIONS[kind].length;
    if (list.includes(",")) {
      throw new Refusal(`The section '${text}' has a comma. Write decimals with a point, as in tube:100x9.5.`);
    }
    if (!isKnown || !sizes.every((size) => /^\d{1,9}(\.\d+)?$/.test(size))) {
      throw new Refusal(
        `The section '${text}' is not understood. Write 100x120, tube:100x9, chamfered:100x10, ` +
          "box:100x100x30 or i:100x200x30x30, in mm.",
      );
    }
    const [width, second] = sizes.map(Number);
    const depth = kind === "tube" || kind === "chamfered" ? width : second;
    const section = SECTIONS[kind](...sizes.map(Number));
    if (!section) throw new Refusal(`The section '${text}' has a size of 0, or a part that does not fit in it.`);
    const [shape, area, inertias, wallRatio] = section;
    if (wallRatio > data.calculator.most_wall_ratio) {
      throw new Refusal(`The wall is ${plain(second, 3)} mm thick, so D/t is ${wallRatio.toFixed(0)}. Give it in mm.`);
    }
    const isFilled = area > (1 - 1e-9) * width * depth;
    const radii = inertias.map((inertia) => Math.sqrt(inertia / area));
    const kerns = radii.map((radius, axis) => (2 * radius ** 2) / [depth, width][axis]); // W / A
    return {
      shape: data.calculator.shapes[isFilled ? "solid" : shape], area, wallRatio, size: Math.min(width, depth),
      radius: Math.min(...radii), kern: Math.min(...kerns),
      hasWeakAxis: [radii, kerns].some((pair) => Math.max(...pair) >= 1.001 * Math.min(...pair)),
    };
  }

  function readNumber(id, name, range = "above zero", isInRange = (value) => value > 0) {
    const text = element(id).value.trim().replace("\u2212", "-");
    if (!/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) || !(isInRange(Number(text)) && Number(text) < 1e12)) {
      throw new Refusal(`Give the ${name} as a number ${range}, with a point for decimals and no other mark.`);
    }
    return Number(text);
  }

  // From here on, `eccentricity` is e A / W.
  function readBending(type, section) {
    const eccentricity = readNumber("eccentricity", "eccentricity", "from zero up", (value) => value >= 0) / section.kern;
    const endRatio = readNumber("end-ratio", "end ratio", "from -1 to 1", (value) => Math.abs(value) <= 1);
    if (!eccentricity) return { eccentricity };
    if (!type.bending) throw new Refusal(data.calculator.why_only_axial);
    if (target !== null) throw new Refusal("An eccentric load has factors only at the codes' own targets. Go back to those.");
    if (eccentricity > type.bending.most) {
      throw new Refusal(
        `The eccentricity is ${plain(eccentricity, 3)} times W / A, and the tables of this page end at ` +
          `${plain(type.bending.most)}. Check that it is in mm.`,
      );
    }
    return { eccentricity, endRatio };
  }

  function readColumn(type) {
    const section = readSection(element("section").value);
    const length = readNumber("length", "length");
    if (length < section.size) {
      throw new Refusal(`The length is ${plain(length)} mm, less than the section's own ${plain(section.size)} mm. Give it in mm.`);
    }
    const given = [readNumber("fc", "strength"), readNumber("e", "modulus")];
    const fractiles = element("basis").value === "characteristic" ? given : null;
    const [fc, e] = given.map((value, at) => (fractiles ? value * type.means_over_fractiles[at] : value));
    const { most_mpa: most, modulus_over_strength: [low, high] } = data.calculator.material;
    if (fc > most) throw new Refusal(`A strength of ${plain(fc)} MPa is beyond any structural material. Give it in MPa.`);
    if (e / fc < low || e / fc > high) {
      throw new Refusal(
        `The modulus is ${plain(e / fc, 3)} times the strength, where structural materials have ${low} to ${high}. ` +
          "Give both in MPa.",
      );
    }
    return { ...section, ...readBending(type, section), length, fc, e, fractiles, slenderness: length / section.radius };
  }

  const plain = (value, digits = 6) => String(Number(value.toPrecision(digits)));

  function interpolate(knots, x, valueAt) {
    if (x < knots[0] - 1e-9 || x > knots.at(-1) + 1e-9) return NaN;
    if (knots.length === 1) return valueAt(0);
    const above = Math.max(1, knots.findIndex((knot) => knot >= Math.min(x, knots.at(-1))));
    const share = (x - knots[above - 1]) / (knots[above] - knots[above - 1]);
    return (1 - share) * valueAt(above - 1) + share * valueAt(above);
  }

  const placeOf = (type, column, fc, e) =>
    Math.log(column.slenderness) + data.calculator.power * Math.log((fc / type.fc_mpa) * (type.e_mpa / e));

  function ifTabled(share) {
    if (!Number.isNaN(share)) return share;
    throw new Refusal(
      "The slenderness or the wall of this column lies beyond this page's tables for eccentric load. " +
        "Check its sizes, or use `reliab capacity`.",
    );
  }

  // In kN. `fractile` is 0 for the median and 1 for the characteristic value.
  function capacity(type, column, fractile, fc = column.fc, e = column.e) {
    const x = placeOf(type, column, fc, e);
    const inRow = (row) => interpolate(type.log_slenderness, x, (at) => type.log_shares[row][fractile][at]);
    const byWall = column.wallRatio && type.log_wall_ratios.length;
    if (byWall && Math.log(column.wallRatio) > type.log_wall_ratios.at(-1)) {
      throw new Refusal(`The wall is so thin that D/t is ${plain(column.wallRatio, 3)}, beyond the tables of this page. Check it.`);
    }
    const logShare = byWall ? interpolate(type.log_wall_ratios, Math.log(column.wallRatio), (at) => inRow(at + 1)) : inRow(0);
    if (Number.isNaN(logShare)) {
      throw new Refusal(
        type.is_empirical
          ? "The curve is empirical, and means nothing outside the tested slenderness."
          : `This column, of slenderness ${plain(column.slenderness, 3)}, lies beyond the tables of this page. ` +
            "Check that its sizes are in mm.",
      );
    }
    const left = column.eccentricity ? ifTabled(ECCENTRIC.ofCapacity(type.bending, fractile, column, x)) : 1;
    return (left * Math.exp(logShare) * column.area * fc) / 1000;
  }

  function beyondTheTests(type, column) {
    const values = {
      slenderness: column.slenderness, area_mm2: column.area, fc_mpa: column.fc, e_mpa: column.e, wall_ratio: column.wallRatio,
    };
    const limits = type.limits.filter((limit) => values[limit.quantity] !== undefined);
    const reasons = limits
      .filter(({ quantity, low, high }) => values[quantity] < low || values[quantity] > high)
      .map(({ quantity, wording }) => wording.replace("{}", plain(values[quantity])));
    const comparesWalls = limits.some((limit) => limit.quantity === "wall_ratio");
    if (type.other_shapes[column.shape]) reasons.push(type.other_shapes[column.shape]);
    else if (!comparesWalls && column.radius / Math.sqrt(column.area) > type.openness.high) {
      reasons.push(type.openness.wording.replace("{}", plain(column.radius, 3)));
    }
    const load = { eccentricity: column.eccentricity, end_ratio: column.endRatio };
    const ofLoad = type.limits_of_load
      .filter(({ quantity, low, high }) => load[quantity] < low || load[quantity] > high)
      .map(({ quantity, wording }) => wording.replace("{}", plain(load[quantity], 3)));
    return [...reasons, ...type.always_beyond, ...ofLoad];
  }

  const fromMeans = (clause, fc, e) => [Number((clause.fc_share * fc).toFixed(1)), Math.round(clause.e_share * e)];

  // The design load in kN by the clause as printed, or null. `curveKn` is that by the calibrated curve.
  function byClause(clause, column, load, curveKn) {
    if (!clause || !Object.hasOwn(CLAUSES, clause.form) || (column.eccentricity && !clause.bending_ratio)) return null;
    const values = target === null ? clause.figures : clause.figures_at_targets[target];
    if (!values) throw new Refusal("No clause reaches this target.");
    const figures = Object.fromEntries(clause.keys.map((key, at) => [key, values[at]]));
    const usual = fromMeans(clause, column.fc, column.e);
    const taken = column.fractiles ?? usual;
    const stress = (...material) =>
      column.eccentricity
        ? withBending(clause.form, { ...figures, bending_ratio: clause.bending_ratio }, column, ...material)
        : CLAUSES[clause.form](figures, column.slenderness, ...material);
    const [kn, usualKn] = [taken, usual].map((own) => (stress(...own, load.k_mod, load.k_e) * column.area) / 1000);
    const { notable_excess: most, excess, full_section: fullSection } = data.calculator.clause_notes;
    const ratio = usual[0] / taken[0];
    const notes = ratio < 1 ? [fullSection.replace("{ratio}", ratio.toFixed(2)).replace("{kn}", usualKn.toFixed(1))] : [];
    if (column.eccentricity > clause.eccentricity_max) {
      notes.push(`The clause's check was calibrated up to e A / W = ${plain(clause.eccentricity_max, 3)}.`);
    }
    return { kn, gamma: figures.gamma_m, taken, notes: usualKn > most * curveKn ? [...notes, excess] : notes };
  }

  function results() {
    const type = data.calculator.types[element("type").selectedIndex];
    const code = type.codes[element("code").selectedIndex];
    const load = code.loads.find(({ kind }) => kind === element("load").value);
    if (!load) throw new Refusal("This code has no such kind of load.");
    const factors = target === null ? code.factors : code.factors_at_targets[target];
    if (!factors) throw new Refusal("No factor reaches this target.");
    const column = readColumn(type);
    const characteristic = capacity(type, column, 1);
    const sustained = capacity(type, column, 1, column.fc * load.k_mod, column.e * load.k_e);
    const beyond = beyondTheTests(type, column);
    const isEccentric = column.eccentricity > 0;
    const notes = type.notes[isEccentric ? 1 + column.hasWeakAxis : 0][column.wallRatio ? 1 : 0][beyond.length ? 1 : 0];
    const x = placeOf(type, column, column.fc, column.e);
    const lowered = isEccentric ? ifTabled(ECCENTRIC.ofFactor(type.bending, element("code").selectedIndex, column, x)) : 1;
    const factor = lowered * factors[0];
    const slenderness = Number(column.slenderness.toFixed(6));
    const kn = (value) => (value < 1000 ? value.toPrecision(4) : value.toFixed(0));
    const clause = byClause(code.clause, column, load, factor * sustained);
    return {
      figures: {
        ...(clause && {
          "clause-design": clause.kn < 100 ? clause.kn.toPrecision(3) : clause.kn.toFixed(0),
          "clause-gamma": plain(clause.gamma, 4),
          "clause-fck": plain(clause.taken[0]),
          "clause-ek": plain(clause.taken[1]),
        }),
        slenderness: column.slenderness.toFixed(1),
        area: column.area.toFixed(0),
        median: kn(capacity(type, column, 0)),
        characteristic: kn(characteristic),
        "k-mod": (sustained / characteristic).toFixed(3),
        factor: factor.toFixed(3),
        design: kn(factor * sustained),
        // An interpolated factor could be rounded to another step than the command's, so it has no printed form.
        ...(isEccentric
          ? { eccentricity: plain(column.eccentricity, 3) }
          : { "printed-factor": factors[1].toFixed(3), "printed-design": kn(factors[1] * sustained) }),
      },
      flags: {
        extrapolated: beyond.length > 0 || !load.is_calibrated,
        indicative: type.indicative || (isEccentric && type.few_eccentric_tests),
        assumption: isEccentric && type.bending_is_assumed,
        clause: Boolean(clause),
        eccentric: isEccentric,
        lowered: isEccentric,
        "as-calibrated": !isEccentric,
        printed: !isEccentric,
      },
      notes: [
        ...code.outdated,
        ...notes.map((note) => (note.startsWith("Extrapolated") ? note.replace("{}", () => beyond.join("; ")) : note)),
        ...(slenderness < code.slenderness[0] || slenderness > code.slenderness[1] ? [code.range_note] : []),
        ...load.notes,
        ...(column.fractiles ? type.notes_of_fractiles : []),
        ...(clause?.notes ?? []),
        ...(isEccentric && code.clause && !code.clause.bending_ratio ? [data.calculator.clause_notes.axial] : []),
      ],
    };
  }

  function calculate() {
    if (!data.calculator) return;
    // Emptied first, so that no number outlives the input that gave it.
    element("result").hidden = true;
    for (const output of element("result").querySelectorAll("output")) output.textContent = "";
    element("refusal").textContent = "";
    try {
      const { figures, flags, notes } = results();
      for (const [name, text] of Object.entries(figures)) element(`result-${name}`).textContent = text;
      for (const [name, isSet] of Object.entries(flags)) element(`result-${name}`).hidden = !isSet;
      const items = notes.map((note) => Object.assign(document.createElement("li"), { textContent: note }));
      element("result-notes").replaceChildren(...items);
      element("result").hidden = false;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      element("refusal").textContent = error.message;
    }
  }

  const cells = [...document.querySelectorAll("[data-slot]")].map((cell) => [cell, cell.textContent]);

  function moveTarget(place) {
    target = place;
    for (const [cell, own] of cells) cell.textContent = place === null ? own : data.moving[cell.dataset.slot][place];
    document.body.classList.toggle("trial", place !== null);
    element("trial").hidden = place === null;
    // So that a link's target stops below the banner.
    document.documentElement.style.scrollPaddingTop = `${element("trial").offsetHeight + 8}px`;
    element("trial-beta").textContent = place === null ? "" : data.targets[place].toFixed(1);
    element("beta-shown").textContent = element("trial-beta").textContent || "each code's own";
    calculate();
  }

  const slider = element("beta");
  slider.addEventListener("input", () => moveTarget(data.targets.findIndex((beta) => Math.abs(beta - slider.value) < 0.01)));
  element("own-targets").addEventListener("click", () => {
    slider.value = slider.defaultValue;
    moveTarget(null);
  });

  if (data.calculator) {
    const typed = new Set();
    // One product's material is not another's, and a mean is not a fractile. So a change of either resets it.
    const fillExample = () => {
      const type = data.calculator.types[element("type").selectedIndex];
      const clause = type.codes.find((code) => code.clause)?.clause;
      const means = [type.fc_mpa, type.e_mpa];
      const fractiles = clause ? fromMeans(clause, ...means) : means.map((mean, at) => plain(mean / type.means_over_fractiles[at], 3));
      [element("fc").value, element("e").value] = element("basis").value === "characteristic" ? fractiles : means;
      if (!typed.has("section")) element("section").value = type.section;
      element("reset").hidden = ![typed.delete("fc"), typed.delete("e")].includes(true);
    };
    let chosen = "";
    const update = (event) => {
      typed.add(event.target.id);
      if (["fc", "e"].includes(event.target.id)) element("reset").hidden = true;
      const choice = `${element("type").selectedIndex} ${element("basis").value}`;
      if (choice !== chosen) fillExample();
      chosen = choice;
      calculate();
    };
    for (const name of ["input", "change"]) element("column").addEventListener(name, update);
    element("column").addEventListener("submit", (event) => event.preventDefault());
    update({ target: element("type") });
  }
  for (const control of document.querySelectorAll(".control")) control.hidden = false;
  moveTarget(null);
})();
