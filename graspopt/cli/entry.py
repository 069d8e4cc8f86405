"""Running one command, and turning what goes wrong into one line and an exit status."""

import argparse
import contextlib
import functools
import importlib
import sys
import traceback
import warnings
from collections.abc import Sequence

from graspopt.cli import compiling, exits, signals, streams
from graspopt.cli.arguments import parse
from graspopt.errors import GraspWarning, InputError


def main(argv: Sequence[str] | None = None) -> int:
    """Run with these arguments, by default the process's, and return the exit status."""
    streams.tolerate_any_encoding()
    try:
        with signals.as_interrupts():
            status = _run(argv)
        sys.stdout.flush()
    except (InputError, ImportError) as error:
        streams.note(f"error: {error}")
        return exits.BAD_INPUT
    except MemoryError:
        streams.note("error: there is not enough memory for this input")
        return exits.BAD_INPUT
    except signals.Stopped as stop:
        with contextlib.suppress(OSError):  # after SIGHUP there may be no terminal
            streams.note(f"stopped by {stop.signal.name}")
        return exits.SIGNALLED + stop.signal
    except KeyboardInterrupt:
        streams.note("interrupted")
        return exits.INTERRUPTED
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            streams.note(f"error: {error}")
        streams.drop_unwritten()
        return exits.BROKEN_PIPE if isinstance(error, BrokenPipeError) else exits.FAULT
    except Exception:
        traceback.print_exc()
        return exits.FAULT
    return status


def _run(argv: Sequence[str] | None) -> int:
    try:
        options = parse(sys.argv[1:] if argv is None else argv)
    except SystemExit:  # --help and --version; a mistake raises InputError
        return 0
    say_once = functools.cache(streams.note)
    with warnings.catch_warnings():
        warnings.simplefilter("always", GraspWarning)
        warnings.showwarning = lambda message, *_, **__: say_once(f"warning: {message}")
        return _dispatch(options)


def _dispatch(options: argparse.Namespace) -> int:
    command = importlib.import_module(f"graspopt.cli.commands.{options.command}")
    with compiling.announced():
        return int(command.run(options))
