"""The commands, their flags and their help."""

import argparse
from typing import NoReturn

from graspopt import __version__
from graspopt.errors import InputError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="graspopt", description="How hard each finger must press to hold an object.")
    top.add_argument("--version", action="version", version=f"graspopt {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    demo = commands.add_parser("demo", help="a four-finger hand closes on a ball and holds it")
    demo.add_argument("--html", metavar="FILE", help="also write a 3D page")
    return top
