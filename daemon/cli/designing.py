"""`digesterd design`."""

from typing import Annotated

import typer

from daemon.cli.display import AsJson, show


def design(
    config: Annotated[str, typer.Argument(help="A service config, a scenario file or a built-in scenario.")],
    law: Annotated[str | None, typer.Option(help="Review this law instead of the configured one.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show a law's gains and whether they are stable. Exits with 1 if they are not."""
    from daemon.simulation.review import review_law

    review = review_law(config, law)
    show(review, as_json)
    if review.get("stable") is False:
        raise typer.Exit(1)
