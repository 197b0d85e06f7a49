"""The `digesterd` command, which is also `python -m digesterd`."""

from daemon.cli.main import main

__all__ = ["main"]

if __name__ == "__main__":
    main()
