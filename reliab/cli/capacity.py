"""`reliab capacity`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import reliab
from reliab.cli import terminal
from reliab.cli.options import (
    BendingAxis,
    Code,
    E,
    Eccentricity,
    ECov,
    Ek,
    Encoding,
    EndRatio,
    Fc,
    FcCov,
    Fck,
    LengthFactor,
    RunFolder,
    in_encoding,
)
from reliab.errors import InputError

if TYPE_CHECKING:
    from reliab.resistance.column.capacities import Capacity
    from reliab.resistance.formula.capacities import MemberCapacity


def capacity(
    run: RunFolder,
    column_type: Annotated[str | None, Option("--type", help="A column type of that run.")] = None,
    area: Annotated[float | None, Option(help="Area of the section in mm2.")] = None,
    slenderness: Annotated[float | None, Option(help="Effective length over radius of gyration.")] = None,
    section: Annotated[
        str | None,
        Option(
            help="In mm, in place of --area: 100x120, tube:100x9, chamfered:100x10, box:100x100x30 "
            "or i:200x100x30x30."
        ),
    ] = None,
    length: Annotated[
        float | None,
        Option(help="In mm, with --section. It is the effective length, unless --length-factor is given."),
    ] = None,
    length_factor: LengthFactor = None,
    ends: Annotated[
        str | None, Option(help="Such as pinned or fixed-free. Any but pinned need --length-factor.")
    ] = None,
    eccentricity: Eccentricity = None,
    end_ratio: EndRatio = None,
    bending_axis: BendingAxis = None,
    section_modulus: Annotated[
        float | None, Option(help="The elastic W in mm3, for an eccentric load with --area.")
    ] = None,
    fc: Fc = None,
    e: E = None,
    fck: Fck = None,
    ek: Ek = None,
    fc_cov: FcCov = None,
    e_cov: ECov = None,
    measured: Annotated[
        bool, Option("--measured", help="The values are this very column's, and have no product's scatter.")
    ] = False,
    wall_ratio: Annotated[
        float | None, Option(help="A culm's outer diameter over its wall thickness.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="NAME=VALUE",
            help="A covariate, or the mean of a formula's input, as in d=200; may be repeated.",
        ),
    ] = None,
    code: Code = None,
    load: Annotated[
        str | None, Option(help="The shortest load, for k_mod: permanent, imposed, snow or wind.")
    ] = None,
    columns: Annotated[
        Path | None, Option(help="A table of many columns. The results are printed as CSV.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    encoding: Encoding = None,
) -> None:
    """Design, characteristic and median capacity of one column or member, or of a table of columns."""
    covariates, opened = _covariates(settings or []), reliab.open_run(run)
    size = (area, slenderness, section, length, length_factor, ends, wall_ratio)
    bending = (eccentricity, end_ratio, bending_axis, section_modulus)
    describes_a_column = measured or any(
        value is not None for value in (*size, *bending, fc, e, fck, ek, fc_cov, e_cov)
    )
    if isinstance(opened, reliab.MemberRun):
        from reliab.resistance.formula.member_file import CAPACITY_KEYWORDS

        names = opened.study.member.input_names
        if describes_a_column or column_type or columns or encoding or covariates.keys() & CAPACITY_KEYWORDS:
            raise InputError(
                "This is the run of a [member]. Give only the mean of each input of its formula, as in "
                f"--set {names[0]}=VALUE, and --code or --load."
            )
        member = opened.capacity(code=code, load=load, **covariates)
        if as_json:
            print(json.dumps(asdict(member), indent=2))
        else:
            _show_member(member)
        return
    if columns is not None:
        if describes_a_column:
            raise InputError(
                "With --columns, the table gives each column's size, supports, eccentricity and material. "
                "Leave the rest out."
            )
        from reliab.data.formats.safe_csv import to_csv

        table = opened.capacity_table(
            in_encoding(columns, encoding),
            column_type=column_type,
            code=code,
            load=load,
            covariates=covariates,
        )
        terminal.write(table.to_json(orient="records", indent=2) + "\n" if as_json else to_csv(table))
        return
    if encoding:
        raise InputError("--encoding is for the table of --columns. Leave it out.")
    needed: dict[str, list[object]] = {"--type": [column_type], "--fc": [fc, fck], "--e": [e, ek]}
    if missing := [flag for flag, values in needed.items() if all(value is None for value in values)]:
        raise InputError(
            f"Missing {' and '.join(missing)}. Give --type, --fc and --e (or the fractiles --fck and --ek), "
            "or a table with --columns."
        )
    result = opened.capacity(
        str(column_type),
        area_mm2=area,
        slenderness=slenderness,
        section=section,
        length_mm=length,
        length_factor=length_factor,
        ends=ends,
        fc_mpa=fc,
        e_mpa=e,
        wall_ratio=wall_ratio,
        code=code,
        load=load,
        covariates=covariates,
        fc_cov=fc_cov,
        e_cov=e_cov,
        fck_mpa=fck,
        ek_mpa=ek,
        measured=measured,
        eccentricity_mm=eccentricity,
        end_ratio=end_ratio,
        section_modulus_mm3=section_modulus,
        bending_axis=bending_axis,
    )
    if as_json:
        print(json.dumps(asdict(result), indent=2))
    else:
        _show(result)


def _covariates(settings: list[str]) -> dict[str, float]:
    covariates: dict[str, float] = {}
    for setting in settings:
        name, _, value = (part.strip() for part in setting.partition("="))
        if name in covariates:
            raise InputError(f"--set gives {name} twice. Drop one.")
        try:
            covariates[name] = float(value)
        except ValueError:
            raise InputError(f"--set {setting} is not understood. Write NAME=NUMBER, with a point.") from None
    return covariates


def _show(c: "Capacity") -> None:
    from reliab.design.codes.design_rule import Sustained

    printed = c.printed_resistance_factor
    sustained = Sustained(c.k_mod_strength, c.k_mod_modulus)
    apart = "" if sustained.stretch == 1 else f", from {sustained}"
    length = "" if c.effective_length_mm is None else f"effective length {c.effective_length_mm:.0f} mm, "
    terminal.say(
        f"{c.column_type}, {length}slenderness {c.slenderness:.4g}, {c.area_mm2:.0f} mm2, "
        f"{'measured' if c.measured else 'mean'} f_c {c.fc_mpa:g} MPa and E {c.e_mpa:g} MPa"
        + "".join(
            f", c.o.v. of {n} {cov:g}" for n, cov in (("f_c", c.fc_cov), ("E", c.e_cov)) if cov is not None
        )
        + "".join(f", {name} {value:g}" for name, value in c.covariates.items())
    )
    if c.eccentricity_mm:
        axis = f" about the {c.bending_axis} axis" * bool(c.bending_axis)
        terminal.say(
            f"eccentricity {c.eccentricity_mm:g} mm{axis}, end ratio {c.end_ratio:g}, "
            f"e A / W = {c.relative_eccentricity:.3g}"
        )
    if c.clause_design_kn is not None:
        terminal.say(
            f"  {'by the clause':<15} {c.clause_design_kn:9.1f} kN  (the design capacity: {c.code}, "
            f"{c.clause_group}, gamma {c.clause_gamma_m:.4g}, f_ck {c.clause_fck_mpa:g} MPa, E_k "
            f"{c.clause_ek_mpa:g} MPa)"
        )
        terminal.say("By the calibrated curve, which the clause approximates:")
    for name, value, remark in (
        ("median", c.median_kn, ""),
        (
            "characteristic",
            c.characteristic_kn,
            f"(5 % fractile; {c.characteristic_75_kn:.1f} kN at 75 % credibility)",
        ),
        (
            "design",
            c.design_kn,
            f"({c.code}: calibrated factor {c.resistance_factor:.3f}, k_mod {c.k_mod:.3g}{apart})",
        ),
        (
            "design, printed",
            c.printed_design_kn,
            f"(rounded as in the report: factor {printed:.3f} = 1 / {1 / printed:.4g})",
        ),
    ):
        terminal.say(f"  {name:<15} {value:9.1f} kN  {remark}".rstrip())
    for note in c.notes:
        terminal.bullet(note)


def _show_member(c: "MemberCapacity") -> None:
    def listed(values: dict[str, float]) -> str:
        return ", ".join(f"{name} = {value:.6g}" for name, value in values.items())

    terminal.say(f"{c.member}, with the means {listed(c.inputs)}")
    for name, value, remark in (
        ("median", c.median, ""),
        ("characteristic", c.characteristic, "(5 % fractile)"),
        ("nominal", c.nominal, f"(the formula at {listed(c.nominal_inputs)})"),
        ("design", c.design, f"({c.code}: calibrated gamma_m {c.gamma_m:#.4g}, k_mod {c.k_mod:.3g})"),
        ("design, printed", c.printed_design, f"(rounded as in the report: gamma_m {c.printed_gamma_m:.4g})"),
    ):
        terminal.say(f"  {name:<15} {value:11.5g}  {remark}".rstrip())
    for note in c.notes:
        terminal.bullet(note)
