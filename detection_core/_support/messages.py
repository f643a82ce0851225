"""Errors, questions and warnings, each with a code that stays the same when its sentence changes.

A code is a few lower-case words joined by hyphens. It is written as a literal where the message is made,
and listed in docs/codes.md. A released code is never given another meaning.
"""

from collections.abc import Sequence
from typing import Self, SupportsInt

_CHOICES_SHOWN = 12


def counted(count: SupportsInt, noun: str) -> str:
    """Such as "1 line" or "1,200 lines"."""
    return f"1 {noun}" if int(count) == 1 else f"{int(count):,} {noun}s"


class Message(str):
    """A sentence for the user, which also has a `code`.

    It is an ordinary string in every other way. Joining or formatting it gives a plain string, so use
    `reworded` to change the text and keep the code.
    """

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        message = super().__new__(cls, text)
        message.code = code
        return message

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.code, str(self))

    def reworded(self, text: str) -> Self:
        """Another sentence with the same code."""
        return type(self)(self.code, text)


class CodedWarning(UserWarning):
    """A warning that takes its code from the `Message` that it is given."""

    @property
    def code(self) -> str:
        """The stable name of this kind of warning, or "other" if it was made from a plain string."""
        return self.args[0].code if self.args and isinstance(self.args[0], Message) else "other"


class ReadWarning(CodedWarning):
    """A file or a recording was used, but something in it deserves a look, such as a gap or a trend.

    Attributes
    ----------
    code : str
        The kind of warning, such as "trend". Unlike the sentence, it stays the same between releases.

    Examples
    --------
    >>> import warnings
    >>> from detection_core import ReadWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", ReadWarning)  # A doubtful file now stops the program.
    """


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the cause.

    Every refusal of the user's input is of this class. Any other exception is a fault in the library.

    Examples
    --------
    >>> from detection_core import GaussMarkov, InputError
    >>> try:
    ...     GaussMarkov(2)
    ... except InputError as error:
    ...     print(str(error).split()[0])
    a
    """


class ReadError(InputError):
    """A file cannot be read as it stands.

    If an argument would settle the matter, the error is a question: `option` names the argument, and
    `choices` lists its likely values.

    Parameters
    ----------
    reason : str
        What is wrong, without advice on how to pass an argument.
    option : str, optional
        The keyword argument that answers the question.
    choices : sequence of (value, meaning), optional
        Likely values of `option`, each with a few words on what it means.
    others : sequence of (option, value, meaning), optional
        Answers that use other arguments.
    code : str, optional
        The kind of error, such as "which-column". Unlike the sentence, it stays the same between releases.
        The default is the code of `reason` if that has one, and otherwise "unreadable".
    also : sequence of ReadError, optional
        Further questions that need an answer too, so that all can be answered at once.

    Examples
    --------
    >>> from detection_core import ReadError, read_signal
    >>> try:
    ...     read_signal("no such file.csv")
    ... except ReadError as error:
    ...     print(error.code, error.option)
    cannot-open None
    """

    def __init__(
        self,
        reason: str,
        option: str | None = None,
        choices: Sequence[tuple[str | float, str]] = (),
        others: Sequence[tuple[str, str | float, str]] = (),
        *,
        code: str | None = None,
        also: Sequence["ReadError"] = (),
    ) -> None:
        answers = [
            f"{name}={value!r}" + (f" ({meaning})" if meaning != value else "")
            for name, value, meaning in (*((option, *choice) for choice in choices[:_CHOICES_SHOWN]), *others)
        ]
        text = f"{reason} Pass {' or '.join(answers)}." if answers else str(reason)
        super().__init__(" ".join([text, *map(str, also)]))
        self.also = tuple(also)
        self.code = code or (reason.code if isinstance(reason, Message) else "unreadable")
        self.reason = Message(self.code, reason)
        self.option, self.choices, self.others = option, tuple(choices), tuple(others)
