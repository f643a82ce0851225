"""Warnings and questions have stable codes."""

import ast
import copy
import json
import pickle
import re
import warnings
from pathlib import Path

import pytest

from detection_core import ReadError, ReadWarning
from detection_core._support.messages import Message

ROOT = Path(__file__).parents[2]
COPIES = [copy.copy, copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))]


@pytest.mark.parametrize("copied", COPIES)
def test_codes_survive_copying(copied):
    message = copied(Message("trend", "It drifts."))
    assert (message, message.code, json.dumps(message)) == ("It drifts.", "trend", '"It drifts."')
    assert copied(ReadWarning(message)).code == "trend"
    error = copied(ReadError("Which?", "column", [("a", "a")], code="which-column"))
    assert (str(error), error.option, error.choices) == ("Which? Pass column='a'.", "column", (("a", "a"),))
    assert error.code == error.reason.code == "which-column"


def test_a_caught_warning_has_the_code_of_its_message():
    with pytest.warns(ReadWarning, match="^It drifts slowly.$") as caught:
        warnings.warn(Message("trend", "It drifts.").reworded("It drifts slowly."), ReadWarning, stacklevel=1)
    assert caught[0].message.code == "trend"


def test_plain_strings_still_make_errors_and_warnings():
    assert (ReadError("No.").code, ReadWarning("Hm.").code, ReadWarning().code) == (
        "unreadable",
        "other",
        "other",
    )


def called(node):
    return ast.unparse(node.func) if isinstance(node, ast.Call) else ""


def is_sentence(node):
    """Whether an expression plainly gives a string without a code, or a list that holds one."""
    match node:
        case ast.List(parts) | ast.Tuple(parts):
            return any(map(is_sentence, parts))
        case ast.BinOp(left, _, right) | ast.IfExp(_, left, right):
            return is_sentence(left) or is_sentence(right)
    return isinstance(node, ast.JoinedStr) or (isinstance(node, ast.Constant) and isinstance(node.value, str))


def lacks_a_code(node):
    """A question without a code, a warning made of a plain string, or a field of warnings typed as strings.

    Where a warning passes through a variable, the field's type lets mypy do the checking.
    """
    if called(node) == "ReadError":
        given = {each.arg for each in node.keywords}
        is_question = len(node.args) > 1 or given & {"option", "others"}
        return is_question and "code" not in given and called(node.args[0]) != "Message"
    if re.fullmatch(r"(.*\.)?(\w*warnings\.(warn|append|extend)|[A-Z]\w+Warning)", called(node)):
        return any(map(is_sentence, node.args[:1]))
    if isinstance(node, ast.AnnAssign) and ast.unparse(node.target).endswith("warnings"):
        # An optional key of a saved file holds plain text.
        return bool(re.match(r"(?!NotRequired).*\[str", ast.unparse(node.annotation)))
    if isinstance(node, ast.FunctionDef) and node.name.endswith("warnings") and node.returns:
        return "[str" in ast.unparse(node.returns)
    return False


def codes_in(node):
    if called(node) == "Message":
        written = node.args[:1]
    else:
        written = [each.value for each in getattr(node, "keywords", ()) if each.arg == "code"]
    options = [(each.body, each.orelse) if isinstance(each, ast.IfExp) else (each,) for each in written]
    return {each.value for group in options for each in group if isinstance(each, ast.Constant)}


@pytest.fixture(scope="module")
def source():
    files = sorted((ROOT / "detection_core").rglob("*.py"))
    return [(path, node) for path in files for node in ast.walk(ast.parse(path.read_text("utf-8")))]


@pytest.mark.slow
def test_every_warning_and_question_has_a_code(source):
    places = [f"{path.relative_to(ROOT)}:{node.lineno}" for path, node in source if lacks_a_code(node)]
    assert not places, "Give these a code: " + ", ".join(places)


def test_the_manual_lists_each_code_once(source):
    listed = re.findall(r"^\| `([a-z\d-]+)` \|", (ROOT / "docs/codes.md").read_text("utf-8"), re.MULTILINE)
    used = {code for _, node in source for code in codes_in(node)} | {"unreadable", "other"}
    assert sorted(used - {*listed}) == [], "These codes need a row in docs/codes.md."
    assert [code for code in listed if listed.count(code) > 1] == []
    # A code may reach its message through a variable.
    words = {node.value for _, node in source if isinstance(node, ast.Constant)}
    assert sorted({*listed} - words) == [], "The source does not use these codes."


@pytest.mark.parametrize(
    "line",
    [
        'ReadError("Which?", "column", choices)',
        'warnings.warn(f"{count} gaps.", ReadWarning)',
        'table.warnings.append("A gap." + advice)',
        "warnings: tuple[str, ...] = ()",
        "def gap_warnings() -> list[str]: ...",
    ],
)
def test_the_check_finds_a_missing_code(line):
    assert any(map(lacks_a_code, ast.walk(ast.parse(line))))
