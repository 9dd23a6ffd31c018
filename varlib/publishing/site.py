"""Jupyter Book's part of the build: run as a script, and loaded as a Sphinx extension."""

import sys
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("doctree-resolved", _link_citations)
    return {"parallel_read_safe": True, "parallel_write_safe": True}


def _link_citations(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Point each `[text](cite:key)` at its entry in the bibliography."""
    domain: Any = app.env.get_domain("cite")
    entries = {citation.key: citation for citation in domain.citations}
    for link in doctree.findall(nodes.reference):
        scheme, _, key = link.get("refuri", "").partition(":")
        if scheme != "cite":
            continue
        if entry := entries.get(key):
            page = app.builder.get_relative_uri(docname, entry.bibliography_key.docname)
            link["refuri"], link["internal"] = f"{page}#{entry.citation_id}", True
        else:
            message = f"no book/bibliography/*.bib has the key {key!r}"
            logging.getLogger(__name__).warning(message, location=docname)


def _build(out: Path) -> int:
    from jupyter_book.sphinx import build_sphinx

    source = out / "source"
    status = build_sphinx(
        source,
        out / "html",
        doctreedir=out / "doctrees",
        noconfig=True,
        path_config=source / "_config.yml",
        confoverrides={
            "external_toc_path": (source / "_toc.yml").as_posix(),
            "html_copy_source": False,
            "latex_individualpages": False,
        },
        quiet=True,
        warningiserror=True,
        keep_going=True,
    )
    return 0 if status == 0 else 1


if __name__ == "__main__":
    sys.exit(_build(Path(sys.argv[1])))
