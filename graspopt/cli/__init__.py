"""The `graspopt` command. Only the command that runs is imported, so that `--help` is instant."""

from graspopt.cli.entry import main

__all__ = ["main"]
