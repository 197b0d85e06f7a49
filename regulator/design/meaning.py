"""What a digester's design assumes and what it will do, in sentences and as plain data."""

from dataclasses import asdict
from typing import Any

from regulator.design.trial import FEED_STEP, SETPOINT_STEP, SETTLED_WITHIN, Response, Trial, trial
from regulator.interface import Context, Law
from regulator.models.digester import DigesterModel
from regulator.settings import format_duration

_CONTRADICTS = 2.5  # the factor between `start_feed` and the feed that the kinetics imply
_KS_FACTORS = (0.4, 2.5)  # the reactors on which a law is also tried, when its model is only assumed


def _flow(feed: float, context: Context) -> str:
    return f"{float(f'{feed * context.volume_l:.3g}'):g} L/d"


def contradiction(context: Context) -> str | None:
    """Says so if the kinetics cannot be those of a reactor that is steady on `start_feed`."""
    model: DigesterModel = context.model
    if model.assumed or not context.start_feed or not (context.has_setpoint or model.recent_cod_g_l):
        return None
    cod = model.operating_point(context).cod_g_l
    implied = model.kinetics.growth(cod) / model.alpha
    if 1 / _CONTRADICTS < implied / context.start_feed < _CONTRADICTS:
        return None
    given = "mu_max_per_day" in model.model_fields_set
    whose = "The kinetics in [model]" if given else "The given gains go with kinetics for wine vinasse, which"
    remedy = "leave model.mu_max_per_day out" if given else "leave the gains out"
    unless = "" if model.recent_cod_g_l else "Unless its COD is far from that now, they are wrong. "
    return (
        f"{whose} contradict control.start_feed. They say that {_flow(implied, context)} holds COD at "
        f"{cod:g} g/L, but the reactor gets {_flow(context.start_feed, context)}. {unless}"
        f"The feed may swing between its limits: {remedy}, and the model comes from the operating point"
    )


def assumptions(context: Context) -> tuple[list[str], dict[str, Any]]:
    model: DigesterModel = context.model
    cod, feed = model.operating_point(context)
    numbers = {"mu_max_per_day": model.mu_max_per_day, "ks_g_l": model.ks_g_l, "alpha": model.alpha}
    kinetics = ", ".join(f"{key} = {value:.3g}" for key, value in numbers.items())
    if model.assumed:
        source = "operating point"
        which = "" if model.recent_cod_g_l else " (no model.recent_cod_g_l is given)"
        origin = (
            f"The reactor is taken to be steady on {_flow(feed, context)}, a retention time of "
            f"{1 / feed:.3g} days, with a COD of {cod:.3g} g/L{which}. The first model is then {kinetics}."
        )
    elif "mu_max_per_day" in model.model_fields_set:
        source, origin = "config", f"The kinetics are the config's: {kinetics}."
    else:
        source, origin = (
            "vinasse",
            f"Given gains with no kinetics go with those of vinasse: {kinetics}.",
        )
    low, high = model.feed_range_g_l
    lab = (
        f"The feed holds {low:.3g} to {high:.3g} g/L of COD. A sample is drawn every "
        f"{format_duration(context.period_s)}, and its result comes {format_duration(context.delay_s)} "
        f"later, with an error of {100 * context.lab_noise:g} %."
    )
    return [origin, lab], {"source": source, **numbers}


def behaviour(law: Law, context: Context) -> tuple[list[str], dict[str, Any]]:
    others = _KS_FACTORS if context.model.assumed and law.lab_only else ()
    trials = [trial(law, context, factor) for factor in (1.0, *others)]
    nominal = trials[0]
    lower, stronger = nominal.lower_setpoint, nominal.stronger_feed
    sentences = [
        f"After the set-point is lowered by {_percent(SETPOINT_STEP)}, "
        f"{_settling(trials, 'lower_setpoint')}. {_move(lower)}.",
        f"A feed that is {_percent(FEED_STEP)} stronger puts COD up to {_percent(stronger.largest_error)} "
        f"off, and {_settling(trials, 'stronger_feed')}. {_move(stronger)}.",
        f"The lab's error alone moves the feed by about {_percent(nominal.feed_scatter)}.",
    ]
    return sentences, asdict(nominal)


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %"


def _move(response: Response) -> str:
    way = "cut" if response.largest_move < 0 else "raised"
    return f"The feed is {way} by up to {_percent(abs(response.largest_move))}"


def _settling(trials: list[Trial], upset: str) -> str:
    nominal, *others = (getattr(each, upset).settling_d for each in trials)
    band = f"within {_percent(SETTLED_WITHIN)} of the set-point"
    if nominal is None:
        return f"COD is still not {band} after {trials[0].phase_d:.0f} days"
    text = f"COD is {band} after {nominal:.1f} days" if nominal else f"COD stays {band}"
    if None in others:
        return f"{text} (over {trials[0].phase_d:.0f} if the model is far off)"
    return (
        f"{text} (up to {max(others):.1f} if the model is far off)"
        if max(others, default=0) > nominal
        else text
    )
