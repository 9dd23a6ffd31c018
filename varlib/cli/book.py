"""`varlib book` and `varlib scorecard`."""

import argparse
import sys
from pathlib import Path
from typing import Any


def register(commands: Any) -> None:
    book = commands.add_parser("book", help="fetch the data, execute the notebooks, build the HTML")
    book.add_argument("--out", type=Path, default="_build", metavar="DIR", help="default: _build")
    book.add_argument(
        "--only",
        action="append",
        default=[],
        metavar="NAME",
        help="build this page and leave the others blank; may be repeated",
    )
    book.add_argument("--jobs", type=int, metavar="N", help="pages at once (default: one per core)")
    book.set_defaults(handler=_book)


def _book(arguments: argparse.Namespace) -> int:
    from varlib.publishing.book import build
    from varlib.publishing.execute import BuildError

    try:
        first = build(arguments.out, arguments.only, arguments.jobs)
    except BuildError as error:
        print(f"varlib: the build failed.\n{error}", file=sys.stderr)
        return 1
    print(f"The book is at {first}\nOpen {first.as_uri()}")
    return 0
