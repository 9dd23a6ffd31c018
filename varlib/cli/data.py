"""`varlib data`."""

import argparse
from pathlib import Path
from typing import Any

from varlib.errors import InputError


def register(commands: Any) -> None:
    parser = commands.add_parser("data", help="fetch, verify and list the data sets")
    parser.add_argument("--all", action="store_true", help="the optional data sets too")
    parser.add_argument(
        "--from",
        dest="folder",
        type=Path,
        metavar="DIR",
        help="take the files found in or under this folder, and download only the rest",
    )
    parser.set_defaults(handler=_data)


def _data(arguments: argparse.Namespace) -> None:
    from varlib.data import cache, catalogue, is_available, load

    if arguments.folder and not arguments.folder.is_dir():
        raise InputError(f"--from needs a folder, and {arguments.folder} is not one.")
    failures: dict[catalogue.Source, str] = {}
    print(f"{'data set':<11} {'days':>5}  {'first':<10}  {'last':<10}  holds")
    for name, entry in catalogue.datasets().items():
        if (arguments.all or not entry.optional) and not failures.keys() & entry.sources:
            for source in entry.sources:
                try:
                    cache.fetch(source, arguments.folder)
                except InputError as error:
                    failures[source] = str(error)
                    break
        if failures.keys() & entry.sources:
            state = "could not be fetched"
        elif is_available(name):
            days = load(name).index
            state = f"{len(days):>5}  {days[0]:%Y-%m-%d}  {days[-1]:%Y-%m-%d}"
        else:
            state = "optional: add --all"
        print(f"{name:<11} {state:>29}  {entry.holds}", flush=True)
    if failures:
        raise InputError("\n".join(dict.fromkeys(failures.values())))
    print(f"Checked by sha256, and kept in {cache.folder()}")
