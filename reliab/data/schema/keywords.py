"""Recognise the words in headings, cells and notes that bear on supports, sections, loads or simulations."""

import re
from collections.abc import Iterable, Sequence

from reliab.columns.end_conditions import ideal_length_factor, named_ends
from reliab.data.formats.numbers import is_number
from reliab.data.meanings import heading_key, stem, unit_in, unit_splits

# Supports

# Mu is also a ductility and beta a reliability index, so those symbols count only over values like these.
_TEXTBOOK_FACTORS = {0.5, 0.65, 0.7, 0.707, 0.8, 0.85, 0.9, 1.0, 1.2, 1.5, 2.0, 2.1, 2.4}
_POISSON_BELOW = 0.45  # mu is also Poisson's ratio, and no ideal length factor is under 0.5
_LENGTH_SYMBOL = r"l(?:e|eff?|cr|0|k|u|b)|heff?|he|kl|sk"
_RESTRAINT_SYMBOL = re.compile(
    rf"(?:k|ke|keff|κ|μ|mu|β|beta|elf|{_LENGTH_SYMBOL})(?:[xyz12]{{1,2}}|weak|strong|/l)?"
)
# These may also be something else, such as a stability coefficient or a stiffness.
_LOOSE_RESTRAINT_HEADING = re.compile(
    r"(?<![a-z])k(?![a-z]|.mod)|(?:length|buckling|end|sway|euler)\W*(?:factor|coef|multipl|ratio)|braced",
    re.I,
)
_RESTRAINT_HEADING = re.compile(
    r"(?:eff|effective|buckling|unbraced|unsupported|free)(?:len|height)|lengthfact|lengthcoef|kfactor|kvalue|"
    r"^end$|end(?:cond|restr|fix|supp|type|rot)|boundary|restraint|fixity|support|bracing|knick|lagerung|eulerfall|"
    r"eulercase|flambement|pandeo|计算长度|长度系数|边界|约束条件|端部约束|支座|支承|"
    r"座屈長|支持条件|境界条件|좌굴길이|유효길이|flambagem|apoyo|appui|vincol|knik|wybocz|расч[её]тнойдлины"
)
# Some books write alpha for K, and C or n for 1 / K^2, which is 0.25 for a cantilever.
_ALPHA = ("\u03b1", "alpha")
_EULER_MULTIPLES, _CANTILEVER_MULTIPLE = ("c", "n"), 0.25
# In a title, a footnote or a remark.
RESTRAINT_IN_TEXT = re.compile(
    r"^(?:fixed|clamped)$|cantilever|flag ?pole|free[- ]?standing|(?<!non-)(?<!no )\bsway\b|"
    r"un(?:braced|restrained)|(?:fixed|clamped)[- /\u2013]"
    r"(?:end|fixed|clamped|pinned|free|base|at )|"
    r"(?:pinned|free|ends?|base)[- /\u2013](?:are |is )?(?:fixed|clamped)|free (?:at|top)|"
    r"(?:\b[kμ] ?=|length factor(?: of| is| K)? ?[=:]?) ?(?!1(?:[.,]0+)?(?![.,]?\d))\d|端固[定接支]|悬臂",
    re.IGNORECASE,
)


def _numbers(cells: Sequence[str]) -> list[float]:
    """NaN for a cell that is no plain number."""
    plain = (cell.replace(",", ".") for cell in cells)
    return [float(cell) if re.fullmatch(r"\d*\.?\d+", cell) else float("nan") for cell in plain]


def are_length_factors(cells: Sequence[str]) -> bool:
    return bool(cells) and set(_numbers(cells)) <= _TEXTBOOK_FACTORS


def are_end_conditions(cells: Sequence[str]) -> bool:
    return bool(cells) and all(ideal_length_factor(cell) for cell in set(cells))


def are_single_ends(cells: Sequence[str]) -> bool:
    return bool(cells) and all(len(named_ends(cell)) == 1 for cell in set(cells))


def looks_like_restraint(heading: str, cells: Sequence[str], *, for_design: bool = False) -> bool:
    """Whether a column that was not understood may change the effective length."""
    key = heading_key(heading)
    if _RESTRAINT_HEADING.search(key) or (key in _ALPHA and are_length_factors(cells)):
        return True
    if key in _EULER_MULTIPLES and _CANTILEVER_MULTIPLE in _numbers(cells):
        return True
    name, _, bracket = heading.replace("[", "(").partition("(")
    names = [heading, *(name for name, unit in unit_splits(heading) if unit.kind == "length")]
    is_symbol = any(_RESTRAINT_SYMBOL.fullmatch(heading_key(own)) for own in names)
    if is_symbol or re.fullmatch(_LENGTH_SYMBOL, heading_key(name)):
        return not (cells and all(value < _POISSON_BELOW for value in _numbers(cells)))
    has_unit = re.search("[a-z]", bracket, re.I)
    if _LOOSE_RESTRAINT_HEADING.search(name) and not has_unit and (for_design or are_length_factors(cells)):
        return True
    return any(not is_number(cell) and named_ends(cell) for cell in set(cells))


# Sections

_NOT_SOLID_HEADING = re.compile(r"hole|void|inner|internal|cavity|wand|wall|^t\d")
_NO_BOX_HEADING = re.compile(r"chamfer|flange|^web|^tf(?:mm|cm|in)?$")
_INERTIA = re.compile(r"inertia|secondmoment|^i[xyz]?[cm]m4")
_HOLLOW = re.compile(r"hollow|\bbox|tub(?:e|ular)|\bpipe|\b[crs]hs|空心|箱", re.IGNORECASE)
_CULM = re.compile("culm|[圆原]竹", re.IGNORECASE)
_FLANGED = re.compile(r"^[ih][- ]?(?:section|shape|beam|profile)|工字", re.IGNORECASE)


def says_hollow(cells: Sequence[str], *, is_round: bool = False) -> bool:
    """A rectangle may be made of culms, and be solid."""
    return any(_HOLLOW.search(cell) or (is_round and _CULM.search(cell)) for cell in cells)


def denies_section(heading: str, cells: Sequence[str], *, is_box: bool, for_design: bool) -> bool:
    """Whether a column speaks against the solid rectangle, or the box, that the dimensions give."""
    key = heading_key(heading)
    if all(cell.lower() in ("no", "n", "0", "false") for cell in cells):
        return False
    is_of_shapes = re.search("shape|section|form|profile", key)
    if any(_FLANGED.search(cell) or (is_of_shapes and cell in ("I", "H")) for cell in cells):
        return True
    if _NO_BOX_HEADING.search(key) or (for_design and _INERTIA.search(key)):
        return True
    may_be_size = for_design or "(" not in heading or unit_in(heading, "length") or unit_in(heading, "area")
    return not is_box and (bool(may_be_size and _NOT_SOLID_HEADING.search(key)) or says_hollow(cells))


# Loads

_DURATION_HEADING = re.compile(r"(?:load)?duration(?:class)?|loadkind|kindofload")
_DURATION_WORDS = re.compile(
    r"(?:permanent|imposed|snow|wind|dead|live|instantaneous|sustained|self[- ]?weight|"
    r"(?:long|medium|short)[- ]?term|恒|永久)(?: ?(?:loads?|actions?|only|alone|荷?载)| ?\(.*\))*",
    re.IGNORECASE,
)
# Under these, any word but an axial one is meant as a kind of load. A case may just have a number.
_LOAD_HEADING = re.compile(
    r"(?:typeof|governing|shortest)?(?:load(?:ing)?|action)s?(?:type|class|category)?|荷载(?:类[型别])?"
)
_CASE_HEADING = re.compile(r"(?:load)?(?:case|comb(?:ination)?)|(?:荷载)?(?:工况|组合)")
_PERMANENT_ALONE = re.compile(r"[\d.,]* ?(?:g|gk|d|dl|sw)|perm.*|dead.*", re.IGNORECASE)
_AXIAL = re.compile(
    r"(?:(?:axial|(?:con)?centric|compressi(?:on|ve)|static|vertical|load(?:ing)?|轴心?|受?压)\W*)+", re.I
)
_STATES_K_MOD = re.compile(r"kmod|serviceclass|(?:loadduration|timeeffect)factor")
_BENDING = re.compile(
    r"(?<!second)moment(?!of)|(?:lateral|transverse)(?:load|force)|^m[xyz12tb]?(?:e?d|u|max|exp|test|top|bot)?/?k?nm+$|弯矩"
)
# Eccentric loading: a remark says it of its row, a note of the table, and an unused cell may hint at it.
ECCENTRIC_ROW = re.compile(
    r"(?<!not )(?<!non-)(?<!non )\beccentric(?:ally)?\b|(?<![无非])偏心(?:受压|加载|$)|偏压", re.I
)
ECCENTRIC_NOTE = re.compile(rf"{ECCENTRIC_ROW.pattern}|eccentricity (?:of |= ?|was |is )?[1-9]", re.I)
ECCENTRIC_HINT = re.compile(
    r"\b(?:eccentric|ecc\b|off-?cent|beam-?column|biaxial|uniaxial bending)|偏[心压]", re.I
)
_UNLESS_DENIED = r"(?<!not )(?<!no )(?<!non-)(?<!without )(?<!无)"
BIAXIAL = re.compile(
    rf"{_UNLESS_DENIED}(?:\bbi-?axial|\bboth axes|双向?偏|双轴)|^both$|\bdiagonal(?:ly)? eccentric", re.I
)
OTHER_LOAD = re.compile(
    rf"{_UNLESS_DENIED}(?:\b(?:lateral|transverse|horizontal)(?:ly)? (?:load|force)|"
    r"\bapplied (?:end )?moment|\bmoment (?:was )?applied|[横侧]向(?:荷载|力)|水平(?:荷载|力))",
    re.I,
)
DOUBLE_CURVATURE = re.compile(r"(?:double|reversed?)[- ]curvature|双曲率|反向曲率", re.I)
_OF_END_RATIO = re.compile(
    r"ψ|psi|βm|cm|(?:[em]0?[12tb]|[em](?:top|bot\w*|min|max))/[em]\w{1,6}|"
    r".*curvature(?:type)?|.*(?:moment|end)ratio"
)
_OF_DIRECTION = re.compile(
    r"(?:ecc|load|bending|偏心|加载).*(?:direction|angle|axis|plane|方向|角)|axis|angle|θ"
)
CONCENTRIC = ("axial", "concentric", "centric", "轴心", "轴压")


def are_load_kinds(heading: str, cells: Sequence[str]) -> bool:
    key, words = heading_key(heading), [cell for cell in set(cells) if not is_number(cell)]
    if _LOAD_HEADING.fullmatch(key) and not all(map(_AXIAL.fullmatch, words)):
        return True
    if _CASE_HEADING.fullmatch(key) and any(map(_PERMANENT_ALONE.fullmatch, words)):
        return True
    return bool(_DURATION_HEADING.fullmatch(key) or any(map(_DURATION_WORDS.fullmatch, words)))


def states_k_mod(heading: str) -> bool:
    return bool(_STATES_K_MOD.fullmatch(heading_key(heading)))


def other_load_named(heading: str) -> str | None:
    """A bare moment may be a result of the eccentricity, so only one that is called applied counts."""
    if not OTHER_LOAD.search(heading.replace("_", " ")):
        return None
    return "applied_moment" if "moment" in heading.lower() else "transverse_load"


def may_give_end_ratio(heading: str, cells: Sequence[str]) -> bool:
    is_ratio = _OF_END_RATIO.fullmatch(heading_key(heading)) and not any(v > 1 for v in _numbers(cells))
    return bool(is_ratio) or any(map(DOUBLE_CURVATURE.search, cells))


def may_give_direction(heading: str) -> bool:
    return bool(_OF_DIRECTION.match(heading_key(heading)))


def states_bending(heading: str, cells: Sequence[str]) -> bool:
    return bool(_BENDING.search(heading_key(heading))) and any(value != 0 for value in _numbers(cells))


# Bending tests, whose strength and modulus are not those in compression

_OF_BENDING_TESTS = re.compile(
    r"(?:f[mb]0?|mor|e[mb](?:0|app|g|l|global|local)?|(?:\u03c3|sigma)[mb])(?:mean|test|exp)?|"
    r".*modulusofrupture.*|.*(?:bending|flexural)(?:strength|stress|modulus|moe).*|"
    r"moe(?:in)?bending|biegefestigkeit|.*(?:抗弯|静曲)[强弹].*"
)


def is_of_bending(heading: str) -> bool:
    is_stress = unit_in(heading, "stress") or stem(heading) == heading
    return bool(is_stress and _OF_BENDING_TESTS.fullmatch(heading_key(stem(heading)))) and heading != "eb"


# Simulations, which are no evidence of a real column

_METHOD = r"finite[- ]?elements?|(?-i:FE[AM]?)|abaqus|ansys|ls-?dyna|opensees|numerical(?:ly)?|numerisch\w*"
_NO_TEST = re.compile(r"\bnot (?:an? )?(?:real |physical |actual )?(?:test|experiment)\b(?! \w)|非试验", re.I)
# Ageing, fire and supports are simulated in real tests too, so that word must stand for the result.
_SIMULATED = re.compile(
    rf"(?<![a-z])(?:{_METHOD})(?![a-z])|{_NO_TEST.pattern}|有限元|数值(?:模拟|分析|计算)|仿真|模拟(?:值|结果)"
    r"|(?:^|[;,(] ?)(?:simulat(?:ed|ions?)|模拟)(?: (?:only|(?:by|in|with|using) .*))?(?:$|[;,.)])"
    r"|\bsimulat(?:ed|ion) (?:results?|values?|loads?$|data|study|columns?|specimens?)",
    re.IGNORECASE,
)
_OF_A_TEST = re.compile(
    r"test|\bexp|measured|validat|verif|calibrat|compar|agree|match|\bused\b|^for\b|\bsee\b|\balso\b|试验|实测|验证|对比",
    re.IGNORECASE,
)
_MENTIONED = re.compile(
    rf"{_SIMULATED.pattern}|simulat|模拟|^(?:sim|calculated|computed|predicted|analytical|theoretical)(?![a-z])",
    re.IGNORECASE,
)


def _says_simulated(text: str) -> bool:
    """The text or its first clause does, and speaks of no test, as "used to validate the FE model" would."""
    parts = (text, re.split(r"[,;(]", text)[0])
    return any(_SIMULATED.search(part) and not _OF_A_TEST.search(_NO_TEST.sub("", part)) for part in parts)


def first_simulated(texts: Iterable[str]) -> str | None:
    return next(filter(_says_simulated, texts), None)


def first_mention(texts: Iterable[str]) -> str | None:
    return next(filter(_MENTIONED.search, texts), None)
