"""The columns that a table can have, and the headings that laboratories give them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

IGNORE, UNIT, COVARIATE = "ignore", "unit", "covariate"

# Each column with the kind of value that it holds.
QUANTITIES = {
    **dict.fromkeys(("study", "specimen", "column_type", "material", "batch", "group"), "text"),
    "replicates": "count",
    "load_kn": "force",
    "area_mm2": "area",
    "slenderness": "number",
    "length_mm": "length",
    "fc_mpa": "stress",
    "e_mpa": "stress",
    "fc_cov": "fraction",
    "e_cov": "fraction",
    "fc_specimens": "count",
    "e_specimens": "count",
    **dict.fromkeys(("width_mm", "depth_mm", "outer_diameter_mm", "inner_diameter_mm"), "length"),
    "wall_thickness_mm": "length",
    **dict.fromkeys(("failure_mode", "censored", "excluded"), "text"),
    "product": "text",
    "load_cov": "fraction",
    # From here on, columns that are read but not kept: they go into those above.
    **dict.fromkeys(("radius_of_gyration_mm", "eccentricity_mm", "rectangle_mm", "tube_mm"), "length"),
    **dict.fromkeys(("member_length_mm", "side_mm", "inner_width_mm", "inner_depth_mm"), "length"),
    **dict.fromkeys(("box_mm", "hole_mm", "bar_mm", "pipe_mm"), "length"),
    **dict.fromkeys(("stress_mpa", "fck_mpa", "ek_mpa"), "stress"),
    "load_sd_kn": "force",
    **dict.fromkeys(("length_factor", "wall_ratio", "length_over_side"), "number"),
    **dict.fromkeys(("ends", "failed", "included", "remarks", "load_kind", "is_measured"), "text"),
    # Of eccentric load. Those in OF_BENDING are kept if a test has one.
    **dict.fromkeys(("eccentricity_top_mm", "eccentricity_bottom_mm"), "length"),
    **dict.fromkeys(("end_ratio", "in_plane_slenderness"), "number"),
    "section_modulus_mm3": "section modulus",
    **dict.fromkeys(("bending_axis", "transverse_load", "applied_moment"), "text"),
}
COLUMNS = tuple(QUANTITIES)[: tuple(QUANTITIES).index("load_cov") + 1]
FIRST_COLUMNS = COLUMNS[:-2]  # those that every release has written
OF_THE_LOADS = ("load_cov", "load_sd_kn")  # their printed scatter
FRACTILES = {"fc_mpa": "fck_mpa", "e_mpa": "ek_mpa"}  # in a design, these can stand for the means
OUTER, INNER, WALL = "outer_diameter_mm", "inner_diameter_mm", "wall_thickness_mm"
DIMENSIONS = ("width_mm", "depth_mm", OUTER, INNER, WALL)
ECCENTRICITY = "eccentricity_mm"
AT_THE_ENDS = ("eccentricity_top_mm", "eccentricity_bottom_mm")  # each is read as a column of ECCENTRICITY
OF_BENDING = (ECCENTRICITY, "end_ratio", "section_modulus_mm3", "in_plane_slenderness")
OTHER_LOADS = ("transverse_load", "applied_moment")  # only whether these are zero counts
BESIDE_ECCENTRICITY = (*OF_BENDING[1:], "bending_axis", *OTHER_LOADS)
SUPPORTS = "supports"  # in a table that this package wrote, a name alone: the lengths are effective ones
MATERIAL_KEY = "the key of the material tests"


class Property(NamedTuple):
    """The names under which a table gives what material tests measure."""

    mean: str
    cov: str
    specimens: str
    sd: str


PROPERTIES = tuple(
    Property(f"{n}_mpa", f"{n}_cov", f"{n}_specimens", f"the s.d. of {n}") for n in ("fc", "e")
)
OF_MATERIAL_TESTS = (
    *(name for own in PROPERTIES for name in (own.mean, own.cov, own.specimens)),
    *("replicates", "specimen", "excluded", "included", "remarks", "failure_mode"),
)
# Columns that are known by their place in a table or by an option, and not by a heading; with their kinds.
UNLISTED = {SUPPORTS: "text", MATERIAL_KEY: "text", **{own.sd: "stress" for own in PROPERTIES}}

# What it means if a quantity has several columns.
RESULTS = ("load_kn", "stress_mpa")  # each is a test of its own
AVERAGED = DIMENSIONS  # one size, measured at several places
LARGEST = (ECCENTRICITY,)  # one for each end or direction, of which the largest counts

SIGNED = (ECCENTRICITY, "end_ratio", "bending_axis", *OTHER_LOADS)  # these may be zero or negative
UNIT_OPTIONAL = (ECCENTRICITY,)  # to set a test aside, a ratio such as e/h will do


def is_exported(headings: Iterable[str]) -> bool:
    """Whether this package wrote the table, so that every cell is to be taken as it stands."""
    return set(headings) >= set(FIRST_COLUMNS)


def further(name: str, count: int) -> str:
    """The key of a quantity's column, after `count` others of it. No covariate has '=' in its name."""
    return f"{name}={count}" if count else name


def quantity_of(key: str) -> str:
    return key.partition("=")[0]


def kind_of(key: str) -> str:
    """Any other column that is read is a covariate: a number of any sign, in whatever unit the table has."""
    return QUANTITIES.get(key) or QUANTITIES.get(quantity_of(key), UNLISTED.get(key, COVARIATE))


# Cells such as 100 x 80, and the columns that each stands for.
PAIRS = {
    "rectangle_mm": ("width_mm", "depth_mm"),
    "box_mm": ("width_mm", "depth_mm", "wall_thickness_mm"),
    "hole_mm": ("inner_width_mm", "inner_depth_mm"),
    "bar_mm": ("width_mm", "depth_mm", "member_length_mm"),
    "tube_mm": ("outer_diameter_mm", "wall_thickness_mm"),
    "pipe_mm": ("outer_diameter_mm", "wall_thickness_mm", "member_length_mm"),
}


def with_pairs_parted(names: Iterable[str]) -> set[str]:
    return {part for name in names for part in PAIRS.get(name, [name])}


# Case, spaces and punctuation do not count. A heading may join two of these: "Peak load Nu".
# One marked ! wins over the others; one marked ? loses to them, and is reported when it is used.
HEADINGS = {
    "study": "study name, study id, ?source, ?reference, ?paper, ?laboratory, ?lab, ?campaign, 研究, "
    "?来源, ?文献, 数据来源, 试验来源",
    "specimen": "specimens, specimen id, specimen no, specimen number, specimen name, specimen label, "
    "specimen code, sample, sample id, sample no, sample name, test id, test no, column id, column no, "
    "?id, ?name, ?label, ?no, ?test, ?column, ?member, ?mark, 试件, 试件编号, 试件号, 试件名称, 试样, "
    "试样编号, 构件编号, ?编号",
    "column_type": "type of column, section type, section form, section forms, specimen type, ?type, 柱类型, "
    "柱型, 构件类型, 试件类型, 截面类型, 截面形式, ?类型",
    "material": "material type, material name, ?species, 材料, 材料类型, 材质",
    "product": "product name, product id, product no, product code, 产品, 产品名称, 产品编号",
    "batch": "batch no, batch id, ?lot, 批次, 批号",
    "group": "specimen group, group no, group id, group name, ?series, 组, 组别, 组号, 分组, 试件组",
    "replicates": "no of specimens, number of specimens, number of replicates, ?n, ?count, 试件数, 试件数量, "
    "重复数, 重复次数, ?数量, ?no of tests, ?number of tests, ?no of columns, ?number of columns, "
    "?sample size, ?n tests, ?n specimens, ?replications, ?reps, ?repeats",
    "load_kn": "load, loads, test loads, ultimate load, peak load, max load, maximum load, failure load, "
    "load at failure, axial load, buckling load, capacity, load capacity, ultimate capacity, "
    "bearing capacity, ultimate bearing capacity, load carrying capacity, force, max force, maximum force, "
    "peak force, test results, P, Pmax, Pu, Pul, Pult, Ppeak, Ptest, Pexp, Pu test, Pu exp, N, Nu, Nmax, "
    "Nult, Npeak, Ntest, Nexp, Nu test, Nu exp, Fmax, Fu, Fult, ?F, !Npeak i, !Pmax i, !Pu i, !Nu i, 荷载, "
    "载荷, 极限荷载, 极限载荷, 峰值荷载, 峰值载荷, 破坏荷载, 破坏载荷, 最大荷载, 最大载荷, 最大力, 承载力, "
    "极限承载力, ?Pcr test, ?Pcr exp, ?Ncr test, ?Ncr exp, ?measured critical load, "
    "?experimental critical load, ?Nue, ?Pue",
    "stress_mpa": "failure stress, stress at failure, stress at peak load, column stress, column strength, "
    "P/A, Pu/A, Pmax/A, N/A, Nu/A, Nmax/A, F/A, Fmax/A, ?stress, ?ultimate stress, ?peak stress, "
    "?max stress, ?maximum stress, ?buckling stress, ?buckling strength, ?\u03c3u, ?\u03c3max, ?\u03c3ult, "
    "?\u03c3f, ?\u03c3peak, ?\u03c3test, ?\u03c3exp, ?sigma u, ?sigma max, ?sigma ult, 破坏应力, ?极限应力, "
    "?峰值应力, ?最大应力",
    "area_mm2": "area, section area, sectional area, cross section area, cross sectional area, gross area, "
    "cross section, A, Ag, A0, 面积, 截面积, 截面面积, 横截面积, 横截面面积",
    "slenderness": "slenderness ratio, λ, lambda, L/r, L/i, KL/r, Le/r, Le/i, L0/i, L0/r, 长细比, 長細比",
    "length_mm": "length, column length, specimen length, column height, specimen height, "
    "height of specimens, L, ?height, ?H, !effective length, !buckling length, !effective height, "
    "!Le, !L0, !Leff, !Lef, !Lcr, "
    "!Lk, !KL, 长度, 柱长, 柱高, 试件长度, 试件高度, ?高度, !计算长度, !有效长度",
    "member_length_mm": "member length",
    "length_factor": "K, Ke, Keff, K factor, K value, effective length factor, effective length coefficient, "
    "buckling length factor, buckling length coefficient, length coefficient, end fixity factor, Le/L, L0/L, "
    "Lcr/L, Lk/L, ?μ, ?mu, ?β, ?beta, 计算长度系数, 长度系数",
    "ends": "end condition, end conditions, end restraint, end restraints, end support, end supports, "
    "support, supports, support condition, support conditions, boundary condition, boundary conditions, BC, "
    "restraint, fixity, end fixity, 端部条件, 端部约束, 边界条件, 约束条件, 支承条件",
    "length_over_side": "?aspect ratio",
    "wall_ratio": "D/t, diameter to thickness ratio",
    "fc_mpa": "fc, fc0, fcm, fc mean, \u03c3c, sigma c, compressive strength, compression strength, "
    "compressive strength parallel to grain, material strength, ?strength, 抗压强度, 顺纹抗压强度, ?强度",
    "e_mpa": "E, Ec, E0, Ec0, E1, EL, E mean, MOE, modulus, E modulus, elastic modulus, "
    "modulus of elasticity, youngs modulus, compressive modulus, 弹性模量, 弹模, 抗压弹性模量, 顺纹弹性模量, "
    "顺纹抗压弹性模量",
    "fck_mpa": "fck, fc0k, fk, fc05, fc005, fc5%, f05, f005, characteristic strength, "
    "characteristic compressive strength, 强度标准值, 抗压强度标准值",
    "ek_mpa": "Ek, E0k, Eck, E05, E005, E5%, characteristic modulus, 弹性模量标准值",
    "load_sd_kn": "load sd",
    "fc_cov": "cov fc, cov of fc, strength cov, 强度变异系数, 抗压强度变异系数",
    "e_cov": "cov e, cov of e, modulus cov, 弹性模量变异系数",
    "width_mm": "width, breadth, section width, b, ?w, 宽, 宽度, 截面宽度, outer width",
    "side_mm": "?side, ?side length, ?边长",
    "inner_width_mm": "inner width, inside width, internal width, hole width, void width, bi, 内宽",
    "inner_depth_mm": "inner depth, inside depth, internal depth, inner height, hole depth, hole height, "
    "void depth, hi, 内高",
    "depth_mm": "depth, outer depth, section depth, section height, ?h, ?d, ?t, ?height, ?thickness, "
    "截面高度, ?高, ?高度, ?厚度",
    "outer_diameter_mm": "outer diameter, outside diameter, external diameter, diameter, OD, Do, Dt, D, "
    "\xd8, ?theoretical outer diameter, 外径, 直径, 外直径",
    "inner_diameter_mm": "inner diameter, inside diameter, internal diameter, bore, ID, Di, dt, d, 内径, "
    "?theoretical inner diameter, 内直径",
    "wall_thickness_mm": "wall thickness, wall, thickness, t, tw, ct, ?theoretical thickness, 壁厚, 厚度",
    "failure_mode": "mode of failure, failure type, failure modes, ?failure, ?mode, 破坏模式, 破坏形式, "
    "破坏形态, 破坏类型",
    "censored": "right censored, stopped, stopped before failure, runout, lower bound, 未破坏, 删失, 截尾",
    "excluded": "exclude, exclusion, exclusion reason, reason for exclusion, omit, 剔除, 排除, 剔除原因",
    "radius_of_gyration_mm": "radius of gyration, gyration radius, ?i, imin, rmin, 回转半径",
    "eccentricity_mm": "eccentricity, load eccentricity, ecc, e, e0, e1, ex, ey, e/h, e0/h, e/b, e/D, e0/D, "
    "e/r, e0/r, e0/b, e/t, ?offset, load offset, end eccentricity, 偏心距",
    "section_modulus_mm3": "section modulus, elastic section modulus, 截面模量, 截面抵抗矩, 抗弯截面系数",
    "bending_axis": "axis of bending, 弯曲轴",
    "rectangle_mm": "rectangle, outer size, outer dimensions, bxh, bxd, wxd, hxb, dxb, wxh, bxb, "
    "width x depth, width x height, section size, size of cross section, cross section size, ?section, "
    "?cross section, ?size, ?dimensions, section dimensions, 截面尺寸, ?截面",
    "box_mm": "bxhxt, hxbxt, bxdxt, dxbxt, bxbxt, wxdxt, wxhxt, width x depth x wall, ?box",
    "hole_mm": "bixhi, b0xh0, hole size, void size, inner size, inner dimensions, ?hole, ?void, ?opening, "
    "空心尺寸",
    "bar_mm": "bxhxL, bxdxL, hxbxL, bxbxL, wxdxL, width x depth x length",
    "tube_mm": "?tube, Dxt, 外径x壁厚",
    "pipe_mm": "DxtxL, DxtxH",
    "failed": "reached failure, 是否破坏",
    "included": "include, valid, 是否有效",
    "remarks": "remark, note, notes, comment, comments, observations, status, outcome, loading, "
    "loading type, load type, test type, 备注, 说明, 状态, 加载方式",
}


# These are a section modulus only with its unit, as W is also a width.
SECTION_MODULUS_SYMBOLS = ("w", "wel", "we", "s", "sectionmodulusw", "sectionmoduluss")


class HeadingPatterns(NamedTuple):
    """How to know a quantity under headings that `HEADINGS` cannot all list.

    A key is a heading without its unit, in lower case and without spaces.
    """

    symbols: re.Pattern[str]  # a whole key; taken with a unit, or if it is written small
    second_end: tuple[str, ...]  # beside one of these, a small symbol with two meanings is this quantity
    words: re.Pattern[str]  # anywhere in an unknown heading; taken with a warning
    suspect: re.Pattern[str]  # anywhere in the key of an unused column; asked about
    suspect_ratios: re.Pattern[str]  # a whole key; asked about
    suspect_lengths: re.Pattern[str]  # a whole key with a unit of length; asked about
    other_words: re.Pattern[str]  # beside one of these, `words` and `suspect` speak of something else
    other_symbols: tuple[str, ...]  # a key that starts so is never asked about


# For quantities that must not pass as an unused column, however they are headed.
PATTERNS = {
    "eccentricity_mm": HeadingPatterns(
        symbols=re.compile(r"eo|e[0o]?(?:[12xyztab]{1,2}|top|bot|bottom|upper|lower|base|end[12ab]?)"),
        second_end=("e2", "e_2"),
        words=re.compile("eccentric|偏心", re.I),
        suspect=re.compile(
            r"e[cx][cz]?entri|ausmitt|mimo[sś]r|эксцентри|편심|偏心|偏芯|offset|misalign|leverarm|^ecc"
        ),
        suspect_ratios=re.compile(r"e\w{0,3}/\w{1,3}"),
        suspect_lengths=re.compile(r"e\w{1,3}"),
        other_words=re.compile("direction|angle|axis|plane|方向|角", re.I),
        other_symbols=("ec/", "e/f", "es/", "e/g"),  # ratios of a modulus
    ),
}

# Headings that are offered as a mapping when a table is refused, and are never taken unasked. Each is a
# pattern for the heading without its unit, in lower case and without spaces.
LIKELY = {
    "study": r"authors?|researchers?|ref|citation|quelle|versuchsreihe|fuente|auteurs?|出典",
    "specimen": r"probe\w*|pr[uü]fk[oö]rper\w*|versuch|probeta|[eé]prouvette|provino|corpodeprova|"
    r"試験体\w*|образец",
    "column_type": r"shape|section|product|typ|tipo|querschnittsform|種類",
    "load_kn": r"[pnf](?:cr|crit|c|k|ki|b|t|r|ue)|critical\w*load|\w*last|\w*kraft|"
    r"carga\w*|charge\w*|carico\w*|\w*荷[重载載]\w*|\w*耐力|\w*нагрузка",
    "stress_mpa": r"(?:\u03c3|sigma)(?:cr|crit|k|b)?|f(?:cr|u|ult|max)|(?:ultimate|failure)\w*strength|"
    r"critical\w*stress|\w*spannung|\w*応力度?|临界应力",
    "area_mm2": r"\w*fl[aä]che|[aá]rea\w*|aire|断面積|площадь\w*",
    "slenderness": r"schlankheit\w*|esbeltez|[eé]lancement|snellezza|細長比|гибкость",
    "length_mm": r"l[aä]e?nge|longitud|longueur|comprimento|lunghezza|altura|span|長さ|材長|длина",
    "fc_mpa": r"\w*festigkeit|r[eé]sist[eaê]n[cz]\w*|圧縮強[度さ]|прочность\w*|fc\w*|\w*strength\w*",
    "e_mpa": r"\w*modul[oe]?|m[oó]dulo\w*|steifigkeit|ヤング\w*|модуль\w*|e(?:c|0|m|s|l)\w*",
    "width_mm": r"breite|ancho|largeur|largura|larghezza|幅|ширина",
    "depth_mm": r"h[oö]e?he|tiefe|canto|hauteur|せい|высота",
    "outer_diameter_mm": r"\w*durchmesser|di[aáâ]m[eè]tr\w*|диаметр|\w*diameter\w*|"
    r"d(?:top|tip|b|base|bot\w*|1)",
    "wall_thickness_mm": r"wand\w*|espes\w*|[eé]paisseur|spessore|肉厚|толщина\w*",
    "radius_of_gyration_mm": r"r[xyz]?|i[xyz]|tr[aä]gheitsradius",
}

# Words that may stand before a heading without changing what it is.
NEUTRAL = ("measured", "experimental", "tested", "test", "actual", "实测值", "试验值", "实测", "试验")
OF_A_MEAN = ("mean", "average", "avg", "平均")
OF_A_LOAD = ("ultimate", "peak", "max", "maximum", "failure", "axial", "compressive", "compression", "轴压")
# Before or after a word for the load, and alone just after its column.
OF_LOAD_SCATTER = {
    **dict.fromkeys(("sd", "std", "stdev", "stddev", "standarddeviation", "标准差"), "load_sd_kn"),
    **dict.fromkeys(("cov", "cv", "coefficientofvariation", "变异系数"), "load_cov"),
}
