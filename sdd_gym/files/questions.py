"""What a file leaves open, each point with the settings that would settle it."""

import json
import os
import re
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from sdd_gym.errors import InputError
from sdd_gym.scenario.reading import Reading, added, nested

Result = TypeVar("Result")

MOST_QUESTIONS = 12
MOST_ANSWERS = 6


class OpenQuestion(InputError):
    """Each answer maps keys, as --set takes them, to values. The likeliest comes first."""

    def __init__(self, text: str, *answers: Mapping[str, Any]) -> None:
        super().__init__(text, *answers)
        self.text, self.answers = text, answers[:MOST_ANSWERS]

    def __str__(self) -> str:
        lines = [
            f"\n  {'or' if index else '  '} {as_flags(answer)}"
            for index, answer in enumerate(self.answers)
        ]
        return self.text + "".join(lines)


@dataclass(frozen=True)
class Attempt(Generic[Result]):
    """A file as it reads if each open question gets its likeliest answer."""

    result: Result | None
    questions: list[OpenQuestion]
    reading: Reading  # with those answers

    def settled(self) -> Result:
        """The result, or a refusal with all the questions."""
        if self.questions:
            raise InputError("\n".join(map(str, self.questions)))
        assert self.result is not None
        return self.result


def attempt(read: Callable[[Reading], Result], reading: Reading) -> Attempt[Result]:
    questions: list[OpenQuestion] = []
    while len(questions) < MOST_QUESTIONS:
        try:
            return Attempt(read(reading), questions, reading)
        except InputError as error:
            question = error if isinstance(error, OpenQuestion) else OpenQuestion(str(error))
        if any(question.text == earlier.text for earlier in questions):
            break
        questions.append(question)
        if not question.answers:
            break
        answer = nested(question.answers[0])
        reading = reading.replace(**{k: added(k, getattr(reading, k), answer[k]) for k in answer})
    return Attempt(None, questions, reading)


def as_flags(settings: Mapping[str, Any]) -> str:
    """Ready to paste into this system's shell."""
    if os.name == "nt":
        return as_portable_flags(settings)
    return " ".join(f"--set {shlex.quote(f'{k}={_value(v)}')}" for k, v in settings.items())


def as_portable_flags(settings: Mapping[str, Any]) -> str:
    """Ready to paste into any shell: with double quotes outside, and single ones inside."""
    texts = (f"{k}={v if _is_plain(v) else _in_toml(v)}" for k, v in settings.items())
    return " ".join(f"--set {portably_quoted(text)}" for text in texts)


def portably_quoted(word: str) -> str:
    """Windows knows only double quotes. Where those would not be safe, a POSIX shell's are used."""
    if re.fullmatch(r"[\w./=:+-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`!\n]|\\(\\|$)', word) else f'"{word}"'


def _in_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        items = ((k, v) for k, v in value.items() if v is not None)
        entries = (f"{k if k.isidentifier() else _in_toml(k)}={_in_toml(v)}" for k, v in items)
        return f"{{{','.join(entries)}}}"
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_in_toml, value))}]"
    is_literal = isinstance(value, str) and value.isprintable() and "'" not in value
    return f"'{value}'" if is_literal else json.dumps(value, ensure_ascii=False)


def _value(value: Any) -> str:
    return value if _is_plain(value) else json.dumps(value, ensure_ascii=False)


def _is_plain(value: Any) -> bool:
    """Whether it is text that --set takes as such without quotes."""
    plain = isinstance(value, str) and re.fullmatch(r"[^\W\d][\w /()-]*", value)
    keyword = str(value).lower() in ("true", "false", "null", "nan", "inf", "infinity")
    return bool(plain and not keyword)
