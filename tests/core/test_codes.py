"""Warnings and questions have stable codes."""

import copy
import json
import pickle
import warnings

import pytest

from detection_core import ReadError, ReadWarning
from detection_core._support.messages import Message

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
