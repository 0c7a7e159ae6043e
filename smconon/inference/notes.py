"""The two kinds of sentence that a summary shows above its tables. Other notes are plain text."""

from typing import ClassVar, Self

from smconon.storage.records import storable


class _LabelledNote(str):
    """Text that starts with its kind's label, and keeps its kind when more is added to it."""

    LABEL: ClassVar[str]
    _text: str

    def __new__(cls, text: str) -> Self:
        note = super().__new__(cls, f"{cls.LABEL}: {text}")
        note._text = text
        return note

    def __add__(self, more: str) -> Self:
        return type(self)(self._text + more)

    def __getnewargs__(self) -> tuple[str]:
        return (self._text,)

    def _state(self) -> dict[str, str]:
        return {"text": self._text}

    @classmethod
    def _restore(cls, text: str) -> Self:
        return cls(text)


@storable("conclusion")
class Conclusion(_LabelledNote):
    """What a test or a fit comes to. It is shown first."""

    LABEL = "Conclusion"


@storable("caution")
class Caution(_LabelledNote):
    """A reason to doubt the results. It is shown after the conclusion."""

    LABEL = "Caution"


def as_warning(note: str) -> str:
    """A note as a sentence of its own, without any label."""
    text = note.removeprefix(f"{Caution.LABEL}: ")
    return f"{text[0].upper()}{text[1:]}"
