"""What is public has a NumPy-style docstring that matches its signature, and its examples run."""

import dataclasses
import doctest
import functools
import importlib
import inspect
import json
import re
import shutil
import tomllib

import griffe
import numpy as np
import pandas as pd
import pytest
from support import ROOT

import reliab
from reliab.columns import solid
from reliab.columns.catalogue import Column
from reliab.data.database import TestDatabase
from reliab.design import classical
from reliab.design.design_code import DesignCode
from reliab.design.factors.any_resistance import ResistanceFactor
from reliab.design.factors.code_calibration import Calibration
from reliab.design.factors.partial_factors import PartialFactors
from reliab.resistance.column.capacities import Capacity
from reliab.resistance.column.model.evidence import Evidence
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.formula.capacities import MemberCapacity
from reliab.resistance.formula.evidence import MemberEvidence
from reliab.validation.run_comparison import Comparison
from reliab.validation.suite import Validation

RELEASED = json.loads((ROOT / "tests/released_interface.json").read_text(encoding="utf-8"))
MAIN = [getattr(module, name) for module in (reliab, classical) for name in module.__all__]
RETURNED = {"evidence": Evidence, "predictor": Predictor, "tests": TestDatabase}
# These sample a posterior, or draw a whole report.
SLOW = ("run_study", "run_sweep", "validate", "build_report", "new_factors", "compare")


def public_objects():
    yield from (*MAIN, *RETURNED.values(), Capacity, PartialFactors, Comparison, Validation, Column.of)
    yield from (DesignCode, DesignCode.companions, ResistanceFactor, Calibration)
    yield from (getattr(solid, name) for name in solid.__all__)
    yield from (solid.SolidPeak.write_vtk, solid.SolidPeak.plot)
    yield from (MemberCapacity, MemberEvidence, MemberEvidence.extrapolations)
    for run in (reliab.Run, reliab.MemberRun):
        yield from (inspect.getattr_static(run, name) for name in dir(run) if name[0] != "_")
    for key, owner in RETURNED.items():
        yield from (getattr(owner, name, None) for name in RELEASED["attributes"][key].split())
    for path in RELEASED["names"]:
        module, _, name = path.partition(":")
        yield functools.reduce(getattr, name.split("."), importlib.import_module(module))


def as_written(member):
    """The class or function that holds the docstring; None for a plain value."""
    for wrapped in ("fget", "func", "__func__", "__wrapped__"):
        if not inspect.isclass(member):
            member = getattr(member, wrapped, member)
    is_code = inspect.isclass(member) or inspect.isfunction(member)
    return member if is_code and member.__module__.startswith("reliab") else None


PUBLIC = {f"{x.__module__}.{x.__qualname__}": x for x in map(as_written, public_objects()) if x}
# A method is known by its class and its name, so that the class may move to another module.
HELPERS = {re.sub(r"^[a-z_.\d]+\.(?=[A-Z]\w*\.)", "", name) for name in RELEASED["helpers"]}
PUBLIC = {name: member for name, member in PUBLIC.items() if not {name, member.__qualname__} & HELPERS}
EXAMPLES = {name: member for name, member in PUBLIC.items() if ">>>" in (member.__doc__ or "")}


def described(text, *kinds):
    sections = griffe.parse_numpy(griffe.Docstring(text), warnings=False)
    entries = [entry for section in sections if section.kind.value in kinds for entry in section.value]
    return {name.strip("* ") for entry in entries for name in entry.name.split(",")}


def faults(member):
    text = inspect.getdoc(member) or ""
    if not text or text.startswith(f"{member.__name__}("):
        yield "it has no docstring"
    if dataclasses.is_dataclass(member) or hasattr(member, "_fields"):
        wanted, listed = set(inspect.get_annotations(member)), described(text, "attributes", "parameters")
    else:
        function = member.__init__ if inspect.isclass(member) else member
        wanted = (
            set(inspect.signature(function).parameters) - {"self", "cls"} if as_written(function) else set()
        )
        listed = described(text, "parameters")
        # Where there is no parameter, the summary says what is returned.
        if wanted and function.__annotations__.get("return") and not described(text, "returns"):
            yield "it does not say what is returned"
    if wanted != listed:
        yield f"it lacks {sorted(wanted - listed)}, and has {sorted(listed - wanted)} too many"


def test_every_docstring_matches_its_signature():
    assert len(PUBLIC) > 250
    assert {name: found for name, member in PUBLIC.items() if (found := list(faults(member)))} == {}


def test_a_fault_would_be_seen():
    def area(width, depth) -> float:
        """The area.

        Parameters
        ----------
        width, height : float
            In mm.
        """

    area.__module__ = "reliab"
    assert list(faults(area)) == [
        "it does not say what is returned",
        "it lacks ['depth'], and has ['height'] too many",
    ]


def test_the_pages_that_files_refer_to_exist():
    folders = ("reliab", "models", "studies", "benchmarks")
    files = [
        path for folder in folders for path in (ROOT / folder).rglob("*") if path.suffix in (".py", ".toml")
    ]
    pages = {page for path in files for page in re.findall(r"docs/[\w/-]+\.md", path.read_text("utf-8"))}
    assert "docs/model.md" in pages
    assert [page for page in pages if not (ROOT / page).is_file()] == []


def test_the_citation_has_this_version():
    assert f"\nversion: {reliab.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_most_of_the_main_functions_have_an_example():
    functions = [member for member in map(as_written, MAIN) if inspect.isfunction(member)]
    assert sum(function in EXAMPLES.values() for function in functions) > 0.8 * len(functions)


@pytest.fixture(scope="module")
def slabs(made_once):
    """The folder of a run of the template's study, on made-up tests."""

    def run(folder):
        random, laboratory = np.random.default_rng(1), np.repeat(range(6), 8)
        d, fc, rho, u0 = random.uniform([100, 25, 0.5, 800], [300, 50, 1.5, 1600], (48, 4)).T
        error = random.normal(0, 0.06, 6)[laboratory] + random.normal(0, 0.06, 48)
        result = 0.3 * np.cbrt(rho * fc) * (u0 + 4 * np.pi * d) * d / 1000 * np.exp(error)
        tests = pd.DataFrame({"study": laboratory, "d": d, "fc": fc, "rho": rho, "u0": u0, "V": result})
        study = tomllib.loads((ROOT / "studies/member-template/study.toml").read_text("utf-8"))
        return reliab.run_study(study | {"tests": []}, tests=tests, out=folder / "slabs").folder

    return made_once("docstring-slabs", run)


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n.rpartition(".")[2] in SLOW)) for n in EXAMPLES]
)
def test_example(name, request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(EXAMPLES[name])
    if '"results"' in text.partition(">>>")[2]:
        run = request.getfixturevalue("small_run" if name.endswith(".validate") else "default_run")
        shutil.copytree(run.folder, "results")
    if '"slabs"' in text.partition(">>>")[2]:
        shutil.copytree(request.getfixturevalue("slabs"), "slabs")
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    assert doctest.DocTestRunner().run(example).failed == 0
