"""Commands for running the service and looking after its state directory."""

import getpass
import os
from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.arguments import Config, Source, state_dir_of
from daemon.errors import refusing_os_errors

token = typer.Typer(help="Create, list and revoke access tokens. A running daemon follows at once.")


def run(config: Config) -> None:
    """Run the service."""
    from daemon import signalled
    from daemon.config.service import load_service
    from daemon.host import runner
    from daemon.service import systemd

    loaded = load_service(config)
    systemd.set_up_logging()
    signalled.run_until_signalled(runner.serve(loaded))


def _user() -> str:
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        return f"user {os.getuid()}"


@token.command()
def create(
    source: Source,
    name: Annotated[str, typer.Argument(help="Whose it is. The audit trail shows this name.")],
    role: Annotated[str, typer.Option(help="viewer, technician or operator.")] = "viewer",
) -> None:
    """Print a new token. It is stored hashed, so it cannot be shown again."""
    from daemon.config.setup import pick
    from daemon.service.tokens import ROLES, Tokens

    print(Tokens(state_dir_of(source)).create(name, pick({r: r for r in ROLES}, role, "--role"), _user()))


@token.command("list")
def list_tokens(source: Source) -> None:
    """Show every token's name, role and history."""
    from daemon.service.tokens import Tokens

    for each in Tokens(state_dir_of(source)).all():
        history = f"made {each.created_at:%Y-%m-%d %H:%M} UTC by {each.created_by}"
        if each.revoked_at:
            history += f", revoked {each.revoked_at:%Y-%m-%d %H:%M} UTC by {each.revoked_by}"
        elif not each.valid:
            history += ", run out"
        print(f"{each.name:<24} {each.role:<11} {history}")


@token.command()
def revoke(source: Source, name: str) -> None:
    """Make a token useless from now on."""
    from daemon.service.tokens import Tokens

    Tokens(state_dir_of(source)).revoke(name, _user())
    print(f"Revoked {name}.")


def backup(source: Source, target: Annotated[Path, typer.Argument(help="A new folder.")]) -> None:
    """Copy the journal, the tokens and the calibration. The daemon may be running."""
    from daemon.journal.backup import back_up

    with refusing_os_errors(f"cannot back up to {target}"):
        back_up(state_dir_of(source), target)
    print(f"Backed up to {target}, and checked the copy.")


def restore(
    source: Source,
    backup: Annotated[Path, typer.Argument(help="A folder made by `backup`.")],
    force: Annotated[bool, typer.Option("--force", help="Even if it seems to be another reactor's.")] = False,
) -> None:
    """Put a backup in place, with the daemon stopped. The journal that it replaces is kept."""
    from daemon.config.service import load_service
    from daemon.journal.backup import restore as put_back
    from daemon.statedir import exclusively, hand_over

    state_dir, reactor = state_dir_of(source), None if source.is_dir() else load_service(source).reactor
    with refusing_os_errors(f"cannot restore {backup}"), exclusively(state_dir):
        aside = put_back(backup, state_dir, reactor, force)
        for path in state_dir.iterdir():
            hand_over(path)
    print(f"Restored {backup}." + (f" The journal that was there is now in {aside}." if aside else ""))
    print("The daemon will start with the feed stopped. Enter any later results, then set the mode.")
