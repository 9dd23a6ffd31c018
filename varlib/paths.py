"""Where the project's own files are, in a checkout and in an installed copy."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent

#: Holds book/, notebooks/, data/, _config.yml and _toc.yml. A wheel carries them in _project/.
PROJECT = _PACKAGE / "_project" if (_PACKAGE / "_project").is_dir() else _PACKAGE.parent
PUBLISHED = PROJECT / "data" / "published"
RESULTS = PROJECT / "data" / "results"
EXAMPLES = PROJECT / "data" / "examples"
