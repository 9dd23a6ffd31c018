"""Results on disk: a folder per run, with `run.json` and one Parquet file per chunk.

A chunk is named `NUMBER-CHECKSUM.parquet`. It appears whole or not at all and proves its own
integrity, so there is no index to lock, and any number of processes can write at once.
"""

import hashlib
import json
import os
import uuid
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
import platformdirs
import pyarrow as pa
import pyarrow.parquet as pq

from varlib.errors import InputError
from varlib.paths import RESULTS
from varlib.runs.kinds import Run

FORMAT = 1


class DamagedFileWarning(UserWarning):
    """A stored file fails its check, and counts as missing."""


class Store:
    """Stored runs.

    `Store()` writes to the user's own folder (`VARLIB_STORE`, or the system's place for user data)
    and also reads the results that ship with the book. `Store(folder)` uses that folder alone.
    """

    def __init__(self, folder: str | Path | None = None) -> None:
        own = os.environ.get("VARLIB_STORE") or platformdirs.user_data_path("varlib") / "results"
        self.folder = Path(own if folder is None else folder)
        self.folders = [RESULTS, self.folder] if folder is None else [self.folder]
        self._reported: set[Path] = set()

    def chunks(self, run: Run) -> dict[int, Path]:
        """The intact chunks of a run, by number."""
        found: dict[int, Path] = {}
        for folder in self.folders:
            for path in sorted((folder / run.key).glob("[0-9]*-*.parquet")):
                number, checksum = path.stem.split("-", 1)
                if not number.isdigit() or int(number) in found:
                    continue
                try:
                    intact = _checksum(path.read_bytes()) == checksum
                except FileNotFoundError:  # another process has just replaced it
                    continue
                if intact:
                    found[int(number)] = path
                else:
                    self._report(path)
        return dict(sorted(found.items()))

    def record(self, run: Run) -> dict[str, Any] | None:
        """The run's `run.json`, if it has been started."""
        for path in (folder / run.key / "run.json" for folder in self.folders):
            try:
                record = json.loads(path.read_bytes())
                version, _ = int(record["format"]), int(record["chunks"])
            except (FileNotFoundError, NotADirectoryError):
                continue
            except (ValueError, KeyError, TypeError):
                self._report(path)
                continue
            if version > FORMAT:
                raise InputError(
                    f"{path} has store format {version}, and this varlib reads up to {FORMAT}. "
                    "Upgrade varlib."
                )
            return dict(record)
        return None

    def missing(self, run: Run) -> list[int]:
        """The chunks still to compute. For a finished run this does not need the data."""
        record = self.record(run)
        count = int(record["chunks"]) if record else len(run.costs())
        return sorted(set(range(count)) - set(self.chunks(run)))

    def read(self, run: Run, chunk: int | None = None) -> pd.DataFrame:
        """One stored chunk, or all of them joined."""
        paths = self.chunks(run)
        chosen = paths.values() if chunk is None else [paths[chunk]]
        tables = [pq.ParquetFile(path).read(use_threads=False) for path in chosen]
        return pa.concat_tables(tables, promote_options="permissive").to_pandas()

    def provenance(self, run: Run) -> list[dict[str, Any]]:
        """The CPU seconds and package versions of each stored chunk."""
        paths = self.chunks(run).values()
        return [json.loads(pq.read_schema(path).metadata[b"varlib"]) for path in paths]

    def cpu_seconds(self, run: Run) -> float:
        """The CPU time that the stored chunks took."""
        return sum(chunk["cpu_seconds"] for chunk in self.provenance(run))

    def write(self, run: Run, chunk: int, table: pd.DataFrame, provenance: dict[str, Any]) -> None:
        """Store a chunk, in place of any damaged copy."""
        folder = self.folder / run.key
        folder.mkdir(parents=True, exist_ok=True)
        if Store(self.folder).record(run) is None:
            record = {"format": FORMAT, "label": run.label, "chunks": len(run.costs())}
            text = json.dumps(record | run.spec(defaults=True), indent=1) + "\n"
            _write_whole(folder / "run.json", text.encode())
        for old in folder.glob(f"{chunk:04d}-*.parquet"):
            try:
                if _checksum(old.read_bytes()) == old.stem.split("-", 1)[1]:
                    return  # another process got there first
                old.unlink()
            except FileNotFoundError:
                continue
        content = _parquet(table, {"format": FORMAT} | provenance)
        _write_whole(folder / f"{chunk:04d}-{_checksum(content)}.parquet", content)

    def _report(self, path: Path) -> None:
        if path not in self._reported:
            self._reported.add(path)
            warnings.warn(f"{path} is damaged, and counts as missing.", DamagedFileWarning, 3)


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


def _parquet(table: pd.DataFrame, provenance: dict[str, Any]) -> bytes:
    arrow = pa.Table.from_pandas(table, preserve_index=False)
    singles = [column.name for column in arrow.schema if pa.types.is_float32(column.type)]
    sink = pa.BufferOutputStream()
    pq.write_table(
        arrow.replace_schema_metadata({"varlib": json.dumps(provenance)}),
        sink,
        compression="zstd",
        use_dictionary=[name for name in arrow.column_names if name not in singles],
        use_byte_stream_split=singles,
        write_statistics=False,
    )
    return bytes(sink.getvalue())


def _write_whole(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
