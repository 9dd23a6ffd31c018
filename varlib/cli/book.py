"""`varlib book` and `varlib scorecard`."""

import argparse
import sys
from pathlib import Path
from typing import Any


def register(commands: Any) -> None:
    book = commands.add_parser("book", help="fetch the data, execute the notebooks, build the HTML")
    book.add_argument(
        "--out", type=Path, default="_build", metavar="DIR", help="where to build (default: _build)"
    )
    book.add_argument(
        "--only",
        action="append",
        default=[],
        metavar="NAME",
        help="build this page and leave the others blank; may be repeated",
    )
    book.add_argument("--jobs", type=int, metavar="N", help="pages at once (default: one per core)")
    book.add_argument(
        "--no-solutions",
        action="store_true",
        help="leave the solutions out of the pages and their downloads",
    )
    book.add_argument(
        "--pdf", action="store_true", help="also print the main chapters to one PDF, with Chromium"
    )
    book.set_defaults(handler=_book)
    card = commands.add_parser("scorecard", help="judge the claims, and rewrite scorecard.csv")
    card.add_argument("studies", nargs="*", metavar="STUDY", help="judge only these (default: all)")
    card.set_defaults(handler=_scorecard)


def _book(arguments: argparse.Namespace) -> int:
    from varlib.publishing.book import PDF, build
    from varlib.publishing.execute import BuildError

    try:
        first = build(
            arguments.out,
            arguments.only,
            arguments.jobs,
            solutions=not arguments.no_solutions,
            pdf=arguments.pdf,
        )
    except BuildError as error:
        print(f"varlib: the build failed.\n{error}", file=sys.stderr)
        return 1
    print(f"The book is at {first}\nOpen {first.as_uri()}")
    if arguments.pdf:
        print(f"The PDF is at {arguments.out.resolve() / PDF}")
    return 0


def _scorecard(arguments: argparse.Namespace) -> None:
    from varlib.checks import check_choice
    from varlib.publishing import scorecard

    known = scorecard.ledgers()
    chosen = sorted({check_choice("STUDY", name, known) for name in arguments.studies})
    for study, rows in scorecard.write(chosen or known).groupby("study"):
        counts = rows["verdict"].value_counts().items()
        print(f"{study}: {', '.join(f'{count} {verdict}' for verdict, count in counts)}")
    print(f"Wrote {scorecard.FILE}")
