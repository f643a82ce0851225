"""The API reference: a page for each topic, written to docs/api/ from the `__all__` lists at each build."""

import inspect
import pkgutil
import re
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.config import Config

import detection_core

# Each page's title, and the modules or packages whose public names it holds. The last takes all the rest.
TOPICS = {
    "Signals and noise": ("signals", "noise"),
    "Detectors": ("detectors", "design"),
    "Error exponents": ("asymptotic.scoring", "problem.exponents", "problem.curves"),
    "Finite records": ("finite", "problem.records"),
    "Worst cases and plans": ("asymptotic", "problem.planning"),
    "Problems and studies": ("problem", "studies"),
    "Stopping early": ("sequential",),
    "Saved designs": ("saving",),
    "Signals from files": ("reading", "estimation.model", "files.tables"),
    "Finding bursts": ("search.bursts",),
    "Recordings": ("search", "files", "estimation"),
    "Warnings and errors": ("_support",),
    "Notebooks": ("notebook",),
    "Other names": ("",),
}


class PublicName(NamedTuple):
    name: str
    module: str  # The shortest path from which users import it.
    value: object

    @property
    def topic(self) -> str:
        home = getattr(self.value, "__module__", "").removeprefix("detection_core.")
        return next(title for title, starts in TOPICS.items() if home.startswith(starts))


def entry(name: str, value: object) -> str:
    """The directive that documents one name."""
    if not inspect.isclass(value):
        return f".. {'autofunction' if callable(value) else 'autodata'}:: {name}"
    # A result is not built by users, so its constructor's arguments are not shown.
    signature = "" if "Parameters\n" in (value.__doc__ or "") else "()"
    lines = [
        f".. autoclass:: {name}{signature}",
        ":members:",
        ":inherited-members: BaseException, Sequence, tuple",
    ]
    if base := next((each for each in value.__mro__[1:] if each.__name__ in public_names()), None):
        # What a public base class gives is described once, under that class.
        shared = [
            each for each in dir(base) if not each.startswith("_") and _doc(base, each) == _doc(value, each)
        ]
        lines.append(f":exclude-members: {', '.join(shared)}")
        lines.append(f"\n   It also has the methods and attributes of `{base.__name__}`.")
    return "\n   ".join(lines)


def _doc(owner: type, member: str) -> str | None:
    return inspect.getdoc(getattr(owner, member))


@cache
def public_names() -> dict[str, PublicName]:
    """Each name in the `__all__` of the package, or of a module directly under it."""
    modules = [each.name for each in pkgutil.iter_modules(detection_core.__path__, "detection_core.")]
    found: dict[str, PublicName] = {}
    for module in map(import_module, ["detection_core", *modules]):
        for name in getattr(module, "__all__", ()):
            known = found.setdefault(name, PublicName(name, module.__name__, getattr(module, name)))
            if known.value is not getattr(module, name):
                raise ValueError(f"{name} names two things, in {known.module} and in {module.__name__}.")
    del found["__version__"]
    return found


def by_topic() -> dict[str, list[PublicName]]:
    """Functions come before classes, and the package's own names before those of its modules."""
    ordered = sorted(public_names().values(), key=lambda each: (each.module, inspect.isclass(each.value)))
    topics = {title: [each for each in ordered if each.topic == title] for title in TOPICS}
    return {title: names for title, names in topics.items() if names}


def page_of(title: str) -> str:
    return "api/" + title.lower().replace(" ", "-")


def summary_table(names: list[PublicName]) -> str:
    rows = "".join(f"   ~{each.module}.{each.name}\n" for each in names)
    return f".. autosummary::\n   :nosignatures:\n\n{rows}"


def write_pages(app: Sphinx, config: Config) -> None:
    (folder := Path(app.srcdir, "api")).mkdir(exist_ok=True)
    stale = set(folder.glob("*.rst"))
    for title, names in by_topic().items():
        entries = [f".. currentmodule:: {each.module}\n\n{entry(each.name, each.value)}\n" for each in names]
        text = "\n".join([f"{title}\n{'=' * len(title)}\n", summary_table(names), *entries])
        stale.discard(path := Path(app.srcdir, f"{page_of(title)}.rst"))
        if not path.exists() or path.read_text("utf-8") != text:
            path.write_text(text, "utf-8")
    for path in stale:
        path.unlink()


def add_overview(app: Sphinx, name: str, source: list[str]) -> None:
    if name == "api":
        source[0] += "\n".join(["\n```{toctree}", ":hidden:\n", *map(page_of, by_topic()), "```\n"])
        for title, names in by_topic().items():
            source[0] += f"\n## {title}\n\n```{{eval-rst}}\n{summary_table(names)}```\n"


def escape_bars(app: Sphinx, what: str, name: str, value: object, options: object, lines: list[str]) -> None:
    """Keep |a| an absolute value, where reStructuredText sees a substitution."""
    in_example, literal_indent = False, None
    for at, line in enumerate(lines):
        text, indent = line.strip(), len(line) - len(line.lstrip())
        in_example = text.startswith(">>>") or (in_example and bool(text))
        if in_example or not text or (literal_indent is not None and indent > literal_indent):
            continue
        literal_indent = indent if text.endswith("::") else None
        lines[at] = re.sub(r"(`+[^`]*`+)|(?<!\\)\|", lambda found: found[1] or r"\|", line)


def skip_fields(app: Sphinx, what: str, name: str, value: object, skip: bool, options: object) -> bool | None:
    """A named tuple's fields are described under its Attributes."""
    return (value.__doc__ or "").startswith("Alias for field number") or None


def link_names(app: Sphinx, doctree: nodes.document) -> None:
    """Link `read_signal` or `Tuned(m)` to its entry, wherever a page or a docstring mentions it."""
    for literal in list(doctree.findall(nodes.literal)):
        name = literal.astext().partition("(")[0]
        # A plain word, such as scan or condition, may as well be a command or an argument.
        if name not in public_names() or (name.isalpha() and name.islower()):
            continue
        target = f"{public_names()[name].module}.{name}"
        if isinstance(literal.parent, pending_xref):
            literal.parent["reftarget"] = target
        elif not isinstance(literal.parent, nodes.reference | nodes.title):
            link = pending_xref("", literal.deepcopy(), refdomain="py", reftype="obj", reftarget=target)
            literal.replace_self(link)


def setup(app: Sphinx) -> None:
    app.connect("config-inited", write_pages)
    app.connect("source-read", add_overview)
    app.connect("autodoc-process-docstring", escape_bars, priority=600)
    app.connect("autodoc-skip-member", skip_fields)
    app.connect("doctree-read", link_names)
