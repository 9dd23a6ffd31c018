"""The `varlib` command. Each module here has `register(commands)`, and imports little until run."""

import argparse
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from varlib import __version__
from varlib.errors import FitError, InputError


def build_parser() -> argparse.ArgumentParser:
    """The parser of every command. A command sets `handler`, a function of the arguments."""
    parser = argparse.ArgumentParser(prog="varlib", description="Neural Value at Risk.")
    parser.add_argument("--version", action="version", version=f"varlib {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in pkgutil.iter_modules(__path__):
        if not module.name.startswith("_"):
            import_module(f"{__name__}.{module.name}").register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 2 for a user's mistake, and 1 for any other failure."""
    arguments = build_parser().parse_args(argv)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}", 0)  # type: ignore[assignment]
        try:
            return int(arguments.handler(arguments) or 0)
        except InputError as error:
            return _say(str(error), 2)
        except (FitError, OSError) as error:
            return _say(str(error), 1)
        except KeyboardInterrupt:
            return _say("interrupted. The same command carries on from what was finished.", 130)


def _say(message: str, status: int) -> int:
    print(f"varlib: {message}", file=sys.stderr)
    return status
