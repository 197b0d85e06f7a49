"""What `design` and `check` have to say of a config's law."""

from typing import Any

from daemon.config.setup import Setup, pick
from daemon.errors import Refused
from regulator.design import meaning
from regulator.interface import Context
from regulator.models.digester import DigesterModel, as_written
from regulator.settings import SettingError

_LEARNS = "The model is refined at each result, and the feed follows from it, so there are no fixed gains."
_UNSTABLE = "The gains are unstable on some of the reactors in [model.ranges], so the daemon refuses them."


def _context(setup: Setup, law: str | None) -> Context:
    """With the model that this law really uses."""
    fixed = law == "regulator" and getattr(setup.law_settings(law), "kd", None) is not None
    return as_written(setup.context) if fixed else setup.context


def contradiction(setup: Setup, law: str | None) -> str | None:
    return (
        meaning.contradiction(_context(setup, law))
        if isinstance(setup.context.model, DigesterModel)
        else None
    )


def review(setup: Setup, law: str | None = None) -> dict[str, Any]:
    """Plain data. For a digester, "summary" holds sentences for people, under their headings."""
    name = law or setup.law
    if name is None:
        raise Refused("this process is only watched, so there is no law to design")
    kind = pick(setup.process.laws, name, "--law")
    setup.check_law(name)
    try:
        found = kind.review(setup.law_settings(name), setup.context)
        explained = _explained(setup, name, found) if isinstance(setup.context.model, DigesterModel) else {}
    except SettingError as error:
        raise Refused(str(error)) from None
    except (ArithmeticError, ValueError) as error:
        raise Refused(f"model: no gains for {name} can be designed on it ({error})") from None
    return {"law": name, **explained, **found}


def _explained(setup: Setup, name: str, found: dict[str, Any]) -> dict[str, Any]:
    kind, context = setup.process.laws[name], _context(setup, name)
    assumed, model = meaning.assumptions(context)
    clash = meaning.contradiction(context)
    learns = bool(found.get("learns_its_model"))
    warnings = [f"{clash}."] * bool(clash) + [_UNSTABLE] * (found.get("stable") is False and not learns)
    summary, data = {"Warning": warnings}, {"model": model}
    if kind.needs_setpoint:
        settings = setup.law_settings(name)
        summary["What to expect"], data["response"] = meaning.behaviour(
            kind(settings, context, setup.monitor()), context
        )
    summary["What was assumed"] = assumed + [_LEARNS] * learns
    return {"summary": {heading: lines for heading, lines in summary.items() if lines}, **data}
