"""What MkDocs needs beyond docs/, so that the pages can stay plain Markdown.

It adds the README, the project's files that a page links to, and the pages of docstrings. It sets equations
as MathML, which a browser shows with no script.
"""

import html
import inspect
import pkgutil
import posixpath
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

import reliab
from reliab import columns, probability
from reliab.columns import codes, papers
from reliab.design import classical

ROOT = Path(__file__).resolve().parent.parent
TOP_PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+(?=[)#])")
EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
# Made by the public functions, and not imported by users.
RETURNED = [
    "reliab.resistance.column.capacities.Capacity",
    "reliab.resistance.column.model.evidence.Evidence",
    "reliab.resistance.column.model.predictive.Predictor",
    "reliab.resistance.formula.capacities.MemberCapacity",
    "reliab.resistance.formula.evidence.MemberEvidence",
    "reliab.data.database.TestDatabase",
    "reliab.design.design_code.DesignCode",
    "reliab.design.factors.any_resistance.ResistanceFactor",
    "reliab.design.factors.code_calibration.Calibration",
    "reliab.design.factors.partial_factors.PartialFactors",
    "reliab.validation.suite.Validation",
    "reliab.validation.run_comparison.Comparison",
]


def on_files(files, config):
    def add(page, text, is_listed=True):
        file = File.generated(config, page, content=text)
        if not is_listed:
            file.inclusion = type(file.inclusion).NOT_IN_NAV
        files.append(file)

    pending = [*TOP_PAGES, *(f"docs/{file.src_uri}" for file in files.documentation_pages())]
    done = set()
    while pending:
        source = pending.pop()
        if source in done:
            continue
        done.add(source)
        text, targets = with_site_links(as_markdown(source), source)
        pending += [target for target in targets if not target.startswith("docs/")]
        if source.startswith("docs/"):
            files.get_file_from_path(site_page(source)).content_string = text
        else:
            add(site_page(source), text, is_listed=source in TOP_PAGES)
    for name, text in docstring_pages().items():
        add(f"api/{name}.md", text)


def on_page_content(content, **_):
    return EQUATION.sub(
        lambda match: convert(html.unescape(match[2]), display="block" if match[1] == "div" else "inline"),
        content,
    )


def site_page(source):
    """Where a file or folder of the project stands in the site."""
    if source.startswith("docs/"):
        return source.removeprefix("docs/")
    return TOP_PAGES.get(source, f"files/{source}.md")


def as_markdown(source):
    path = ROOT / source
    if path.is_dir():
        entries = "".join(f"- [{entry.name}]({path.name}/{entry.name})\n" for entry in sorted(path.iterdir()))
        return f"# {source}\n\n{entries}"
    text = path.read_text(encoding="utf-8")
    return text if path.suffix == ".md" else f"# {source}\n\n````{path.suffix[1:]}\n{text}````\n"


def with_site_links(text, source):
    """The text with its links moved, and what they lead to. A dead one is left for MkDocs to report."""
    targets = []

    def moved(link):
        target = posixpath.normpath(posixpath.join(posixpath.dirname(source), link[0]))
        if not (ROOT / target).exists():
            return link[0]
        targets.append(target)
        return posixpath.relpath(site_page(target), posixpath.dirname(site_page(source)) or ".")

    is_prose = source.endswith(".md") or (ROOT / source).is_dir()
    return (LINK.sub(moved, text) if is_prose else text), targets


def docstring_pages():
    def homes(module, names):
        members = sorted((getattr(module, name) for name in names), key=inspect.isclass)
        return [f"{member.__module__}.{member.__name__}" for member in members]

    of_columns = [
        f"reliab.columns.{name}"
        for name in ("catalogue", "sections", "materials", "solver", "solid", "curves", "orthotropy")
    ]
    for package in (codes, papers):
        of_columns += [entry.name for entry in pkgutil.iter_modules(package.__path__, f"{package.__name__}.")]
    of_studies = [name for name in reliab.__all__ if name not in probability.__all__]
    pages = {
        "studies": ("Studies and runs", reliab, [*homes(reliab, of_studies), *RETURNED]),
        "engine": ("The engine", probability, homes(probability, probability.__all__)),
        "classical": ("Classical methods", classical, homes(classical, classical.__all__)),
        "columns": ("Columns", columns, of_columns),
    }
    return {
        name: f"# {title}\n\nIn `{module.__name__}`.\n\n" + "".join(f"::: {path}\n\n" for path in paths)
        for name, (title, module, paths) in pages.items()
    }
