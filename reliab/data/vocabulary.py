"""The columns that a table can have, and the headings that laboratories give them."""

IGNORE, COVARIATE = "ignore", "covariate"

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
    # From here on, columns that are read but not kept: they go into those above.
    **dict.fromkeys(("radius_of_gyration_mm", "eccentricity_mm", "rectangle_mm", "tube_mm"), "length"),
    "member_length_mm": "length",
    **dict.fromkeys(("length_factor", "wall_ratio"), "number"),
    **dict.fromkeys(("ends", "failed", "included", "remarks", "load_kind"), "text"),
}
COLUMNS = tuple(QUANTITIES)[: tuple(QUANTITIES).index("excluded") + 1]
DIMENSIONS = ("width_mm", "depth_mm", "outer_diameter_mm", "inner_diameter_mm", "wall_thickness_mm")


def kind_of(name: str) -> str:
    """Any other column that is read is a covariate: a number of any sign, in whatever unit the table has."""
    return QUANTITIES.get(name, COVARIATE)


# Cells such as 100 x 80, and the two columns that each stands for.
PAIRS = {"rectangle_mm": ("width_mm", "depth_mm"), "tube_mm": ("outer_diameter_mm", "wall_thickness_mm")}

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
    "batch": "batch no, batch id, ?lot, 批次, 批号",
    "group": "specimen group, group no, group id, group name, ?series, 组, 组别, 组号, 分组, 试件组",
    "replicates": "no of specimens, number of specimens, number of replicates, ?n, ?count, 试件数, 试件数量, "
    "重复数, 重复次数, ?数量",
    "load_kn": "load, ultimate load, peak load, max load, maximum load, failure load, load at failure, "
    "axial load, buckling load, capacity, load capacity, ultimate capacity, bearing capacity, "
    "ultimate bearing capacity, load carrying capacity, force, max force, maximum force, peak force, "
    "test results, P, Pmax, Pu, Pul, Pult, Ppeak, Ptest, Pexp, Pu test, Pu exp, N, Nu, Nmax, Nult, Npeak, "
    "Ntest, Nexp, Nu test, Nu exp, Fmax, Fu, Fult, ?F, !Npeak i, !Pmax i, !Pu i, !Nu i, 荷载, 载荷, "
    "极限荷载, 极限载荷, 峰值荷载, 峰值载荷, 破坏荷载, 破坏载荷, 最大荷载, 最大载荷, 最大力, "
    "承载力, 极限承载力",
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
    "wall_ratio": "D/t, diameter to thickness ratio",
    "fc_mpa": "fc, fc0, fcm, fc mean, \u03c3c, sigma c, compressive strength, compression strength, "
    "compressive strength parallel to grain, material strength, ?strength, 抗压强度, 顺纹抗压强度, ?强度",
    "e_mpa": "E, Ec, E0, Ec0, E1, EL, E mean, MOE, modulus, E modulus, elastic modulus, "
    "modulus of elasticity, youngs modulus, compressive modulus, 弹性模量, 弹模, 抗压弹性模量, 顺纹弹性模量, "
    "顺纹抗压弹性模量",
    "fc_cov": "cov fc, cov of fc, strength cov, 强度变异系数, 抗压强度变异系数",
    "e_cov": "cov e, cov of e, modulus cov, 弹性模量变异系数",
    "width_mm": "width, breadth, section width, b, ?w, 宽, 宽度, 截面宽度",
    "depth_mm": "depth, section depth, section height, ?h, ?d, ?t, ?height, ?thickness, 截面高度, ?高, "
    "?高度, ?厚度",
    "outer_diameter_mm": "outer diameter, outside diameter, external diameter, diameter, OD, Do, Dt, D, "
    "?theoretical outer diameter, 外径, 直径, 外直径",
    "inner_diameter_mm": "inner diameter, inside diameter, internal diameter, bore, ID, Di, dt, d, 内径, "
    "?theoretical inner diameter, 内直径",
    "wall_thickness_mm": "wall thickness, wall, thickness, t, tw, ct, ?theoretical thickness, 壁厚, 厚度",
    "failure_mode": "mode of failure, failure type, failure modes, ?failure, ?mode, 破坏模式, 破坏形式, "
    "破坏形态, 破坏类型",
    "censored": "right censored, stopped, stopped before failure, runout, lower bound, 未破坏, 删失, 截尾",
    "excluded": "exclude, exclusion, exclusion reason, reason for exclusion, omit, 剔除, 排除, 剔除原因",
    "radius_of_gyration_mm": "radius of gyration, gyration radius, ?i, imin, rmin, 回转半径",
    "eccentricity_mm": "eccentricity, load eccentricity, ecc, e, e0, ex, ey, e/h, e0/h, e/b, e/D, e0/D, "
    "?offset, load offset, 偏心距",
    "rectangle_mm": "rectangle, bxh, bxd, wxd, section size, size of cross section, cross section size, "
    "?section, ?cross section, ?size, ?dimensions, section dimensions, 截面尺寸, ?截面",
    "tube_mm": "?tube, Dxt, 外径x壁厚",
    "failed": "reached failure, 是否破坏",
    "included": "include, valid, 是否有效",
    "remarks": "remark, note, notes, comment, comments, observations, status, outcome, loading, "
    "loading type, load type, test type, 备注, 说明, 状态, 加载方式",
}

# Words that may stand before a heading without changing what it is.
NEUTRAL = ("measured", "experimental", "tested", "test", "actual", "实测值", "试验值", "实测", "试验")
OF_A_MEAN = ("mean", "average", "avg", "平均")
OF_A_LOAD = ("ultimate", "peak", "max", "maximum", "failure", "axial", "compressive", "compression", "轴压")
