"""`digesterd design`."""

from typing import Annotated

import typer

from daemon.cli.arguments import ConfigOrScenario
from daemon.cli.display import AsJson, paragraphs, show


def design(
    config: ConfigOrScenario,
    law: Annotated[str | None, typer.Option(help="Review this law instead of the configured one.")] = None,
    as_json: AsJson = False,
) -> None:
    """Say how a law will behave, what it assumed, and whether its gains are stable. Exits with 1 if not."""
    from daemon.config.review import review as review_law
    from daemon.simulation.scenario import setup_of

    setup = setup_of(config)
    review = review_law(setup, law)
    # A law that learns its model uses no gains. The JSON still has those of its first model, for programs.
    learns = review.get("learns_its_model")
    if not as_json:
        paragraphs(review.pop("summary", {}), setup.units.text)
        review.pop("response", None)
        if learns:
            review = {key: review[key] for key in ("law", "model")}
    show(review, as_json)
    if review.get("stable") is False and not learns:
        raise typer.Exit(1)
