"""`digesterd programme`."""

from daemon.cli.arguments import ConfigOrScenario
from daemon.cli.display import AsJson, show
from daemon.errors import Refused


def programme(config: ConfigOrScenario, as_json: AsJson = False) -> None:
    """Check a config's programme of phases, and show its likely length and the feed that it will take."""
    from daemon.core.labbook import LabBook
    from daemon.core.planning import plan
    from daemon.simulation.scenario import setup_of

    setup = setup_of(config)
    phases = setup.config.programme.phases
    if not phases:
        raise Refused(f"{config} has no [[programme.phases]]; docs/study.md says how to write them")
    setup.tune()
    plans = plan(setup, LabBook(), phases, setup.context.start_feed)
    days, feed_l = sum(each.days or 0.0 for each in plans), sum(each.feed_l or 0.0 for each in plans)
    if as_json:
        listed = [{"name": phase.name, **vars(each)} for phase, each in zip(phases, plans, strict=True)]
        show({"phases": listed, "days": days, "feed_l": feed_l}, as_json)
        return
    for phase, each in zip(phases, plans, strict=True):
        print(f"{phase.name}: {each.description}")
        if each.days is not None and each.feed_l is not None:
            about = "perhaps" if each.rough else "about"
            flow = setup.units.flow.amount(each.dilution_per_day * setup.ml_min_per_feed)
            print(
                f"  {about} {each.days:.0f} days and {each.feed_l:,.1f} L, "
                f"at {flow} ({each.dilution_per_day:.3g} /d)"
            )
        for warning in each.warnings:
            print(f"  Warning: {warning}")
    besides = ", besides what an operator ends" * any(each.days is None for each in plans)
    print(f"In all about {days:.0f} days and {feed_l:,.1f} L of feed{besides}.")
