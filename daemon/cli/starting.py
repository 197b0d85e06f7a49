"""`digesterd init`."""

import os
import shlex
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daemon.errors import Refused
from drivers.pumps import SERIAL_PUMPS

if TYPE_CHECKING:
    from daemon.config.answers import Answers

_PUMPS = f"{', '.join(SERIAL_PUMPS)}, daq, modbus or mixed"
_DEFAULT_PUMP = "reglo-icc"


def _answer(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="The reactor")


def init(
    config: Annotated[Path, typer.Argument(help="The file to write.")] = Path("digesterd.toml"),
    pump: Annotated[str | None, typer.Option(help=f"{_PUMPS}. Default: {_DEFAULT_PUMP}.")] = None,
    port: Annotated[str | None, typer.Option(help="The serial pump's port.")] = None,
    kind: Annotated[str | None, _answer("stirred, granular or fixed-bed.")] = None,
    temperature: Annotated[str | None, _answer("Such as 35C, 95F or thermophilic.")] = None,
    volume: Annotated[str | None, _answer("The liquid volume, such as 200L or 1.5m3.")] = None,
    feed: Annotated[str | None, _answer("The present feed, such as 8L/d or 0.9mL/min.")] = None,
    feed_cod: Annotated[str | None, _answer("The feed's usual COD, such as 60g/L.")] = None,
    cod: Annotated[str | None, _answer("A recent effluent COD on that feed, such as 3000mg/L.")] = None,
    setpoint: Annotated[str | None, _answer("The effluent COD to hold. Default: the recent one.")] = None,
    samples_per_week: Annotated[str | None, _answer("Of effluent COD. Default: 7.")] = None,
    lab_delay: Annotated[str | None, _answer("From a sample to its result. Default: 5h.")] = None,
    ask: Annotated[bool, typer.Option(help="At a terminal, ask for what the flags leave open.")] = True,
) -> None:
    """Write a commented config for your reactor, from a few answers."""
    from daemon.config.questions import QUESTIONS
    from daemon.config.setup import pick
    from daemon.hardware.starter import STARTERS, starter

    flags = (kind, temperature, volume, feed, feed_cod, cod, setpoint, samples_per_week, lab_delay)
    given = {name: text for name, text in zip(QUESTIONS, flags, strict=True) if text is not None}
    # Whatever can be refused is, before the questions.
    name = config.stem[:60]
    starter(pump or _DEFAULT_PUMP, name, port)
    if config.exists():
        raise Refused(f"{config} already exists, and was left as it is")
    if not config.parent.is_dir():
        raise Refused(f"cannot write {config}: no such folder")
    asking = ask and sys.stdin.isatty() and sys.stdout.isatty() and bool(_missing(given))
    answers = _answers(given, asking) if given or asking else None
    if asking and pump is None and port is None:
        pump = _ask(
            f"Which pump: {_PUMPS}?", lambda text: pick(STARTERS, text, "pump") and text, _DEFAULT_PUMP
        )
    _write(config, starter(pump or _DEFAULT_PUMP, name, port, answers))
    path = shlex.quote(str(config))
    if answers is None:
        print(f"Wrote {config}. Edit the lines marked EDIT, then run: digesterd check {path}")
        return
    removal = 1 - answers.recent_cod_g_l / answers.feed_cod_g_l
    print(
        f"Wrote {config}, for a retention time of {1 / answers.feed_per_day:.3g} days, a load of "
        f"{answers.load_g_l_d:.3g} g COD/L/d and {removal:.0%} removal."
    )
    print(f"To see what control would do for this reactor, run: digesterd simulate {path}")
    print(f"Then edit the lines marked EDIT, and run: digesterd check {path}")


def _missing(given: Mapping[str, str]) -> list[str]:
    from daemon.config.questions import QUESTIONS

    return [f"--{name}" for name, each in QUESTIONS.items() if each.default is None and name not in given]


def _answers(given: Mapping[str, str], asking: bool) -> "Answers":
    from daemon.config.questions import QUESTIONS, answers_of

    read = {}
    for name, text in given.items():
        try:
            read[name] = QUESTIONS[name].read(text)
        except ValueError as error:
            raise Refused(f"--{name}: {error}") from None
    others = {name: question for name, question in QUESTIONS.items() if name not in given}
    if not asking:
        if missing := _missing(given):
            raise Refused(f"to describe the reactor, also give {', '.join(missing)}")
        return answers_of(read | {n: q.read(q.default) if q.default else None for n, q in others.items()})
    while True:
        try:
            return answers_of(read | {n: _ask(q.text, q.read, q.default) for n, q in others.items()})
        except Refused as refusal:
            print(f"These answers do not fit together: {refusal}. Try again, or press Ctrl-C.")


def _ask(question: str, read: Callable[[str], Any], default: str | None) -> Any:
    while True:
        typed = typer.prompt(question, default, show_default=bool(default), prompt_suffix=" ").strip()
        try:
            return read(typed) if typed or default is None else None
        except (ValueError, Refused) as error:
            print(f"  {error}.")


def _write(config: Path, text: str) -> None:
    try:
        with config.open("x", encoding="utf-8") as file:
            os.fchmod(file.fileno(), 0o640)  # it may come to hold passwords
            file.write(text)
    except FileExistsError:
        raise Refused(f"{config} already exists, and was left as it is") from None
    except OSError as error:
        raise Refused(f"cannot write {config}: {error.strerror}") from None
