"""A study's folder.

Finished runs arrive as files in `parts`. `publish` gathers those of the present grid into the Parquet
tables, and leaves the others, made with other settings, in one part. For each run the latest part that
holds it counts, and the tables count last, so a crash between any two writes loses and mixes nothing.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from dmoray.core.errors import InputError, StorageError
from dmoray.storage.files import SCRAPS, atomic, locked, write_atomic, writing
from dmoray.storage.state import newer_format
from dmoray.storage.tables import up_to_date
from dmoray.studies.activity import ACTIVITY
from dmoray.studies.fingerprint import digest
from dmoray.studies.grid import Job
from dmoray.studies.tables import SCHEMAS, Tables, arranged, joined, selected, with_shares
from dmoray.studies.volumes import with_common_reference

Manifest = dict[str, Any]

MANIFEST = "study.json"
FORMAT = "dmoray study"
VERSION = 2
PARTS = "parts"


@contextmanager
def opened(folder: Path) -> Iterator[None]:
    """Be the one writer of a study's folder, making it if need be."""
    check(folder)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        with writing(folder):
            for scrap in [*folder.glob(SCRAPS), *(folder / PARTS).glob(SCRAPS)]:
                scrap.unlink()
        yield


def check(folder: Path) -> None:
    """Refuse a place that holds something other than a study."""
    if (folder / MANIFEST).exists():
        read_manifest(folder)
    elif folder.is_file() or any(path.suffix != ".toml" for path in folder.glob("[!.]*")):
        raise InputError(f"{folder} is in use, and not by a study; give a new or empty folder.")


def write_manifest(folder: Path, manifest: Manifest) -> None:
    content = {"format": FORMAT, "format_version": VERSION} | manifest
    text = json.dumps(content | {"checksum": digest(content)}, indent=1, allow_nan=False)
    write_atomic(folder / MANIFEST, text.encode() + b"\n")


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        raise StorageError(f"{folder} has no {MANIFEST}; give the `out` folder of a study.")
    with _reading(path, "Put back a copy"):
        manifest = json.loads(path.read_bytes())
        if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
            raise ValueError("it is not the manifest of a dmoray study")
        if isinstance(found := manifest.get("format_version"), int) and found > VERSION:
            raise newer_format(path, found, VERSION)
        if manifest.pop("checksum", None) != digest(manifest):
            raise ValueError("its checksum does not match")
    return manifest


def write_part(folder: Path, tables: Tables) -> None:
    """Save runs in one file, whose single row holds each table as a list of records."""
    number = max((int(path.stem) for path in _parts(folder)), default=0) + 1
    cells = {}
    for name, table in tables.items():
        records = pa.StructArray.from_arrays(
            [one.combine_chunks() for one in table.columns], fields=table.schema
        )
        cells[name] = pa.ListArray.from_arrays([0, len(table)], records)
    with writing(folder):
        (folder / PARTS).mkdir(exist_ok=True)
    _write(folder / PARTS / f"{number:06}.parquet", pa.table(cells))


def read_stored(folder: Path, names: tuple[str, ...] = tuple(SCHEMAS)) -> Tables:
    """Return each run in the folder once, whatever its settings."""
    sources, seen = [], set[str]()
    for tables in _sources(folder, names):
        keys = set(tables["runs"]["run"].to_pylist()) - seen
        sources.append(selected(tables, keys))
        seen |= keys
    return joined(sources)


def presented(stored: Tables, manifest: Manifest, jobs: list[Job]) -> Tables:
    """Return the tables that users see."""
    return with_shares(with_common_reference(arranged(stored, jobs), manifest))


def publish(folder: Path, manifest: Manifest, jobs: list[Job]) -> Tables:
    absorbed, stored = _parts(folder), read_stored(folder)
    if others := set(stored["runs"]["run"].to_pylist()) - {job.key for job in jobs}:
        write_part(folder, selected(stored, others))
    tables = presented(stored, manifest, jobs)
    for name in reversed(tables):  # The runs come last, as they say which of the other rows count.
        _write(folder / f"{name}.parquet", tables[name])
    with writing(folder):
        for path in absorbed:
            path.unlink()
    with suppress(OSError):
        (folder / PARTS).rmdir()
    return tables


def _parts(folder: Path) -> list[Path]:
    return sorted((folder / PARTS).glob("[0-9]" * 6 + ".parquet"))


def _sources(folder: Path, names: tuple[str, ...]) -> Iterator[Tables]:
    for path in reversed(_parts(folder)):
        # A writer may have gathered this part since it was listed. Its runs are then in the tables.
        with _reading(path, "Delete it, and run the study to redo its runs"), suppress(FileNotFoundError):
            cells = _read(path, list(names))
            yield {
                name: _conformed(name, pa.Table.from_struct_array(cells[name][0].values))
                for name in names
                if name != ACTIVITY or name in cells.column_names
            }
    if (folder / "runs.parquet").exists():
        tables = {}
        for name in names:
            if name == ACTIVITY and not (folder / f"{name}.parquet").exists():
                continue
            with _reading(
                path := folder / f"{name}.parquet", "Put back a copy, or delete runs.parquet and rerun"
            ):
                tables[name] = _conformed(name, _read(path, SCHEMAS[name].names))
        yield tables


def _conformed(name: str, table: pa.Table) -> pa.Table:
    return up_to_date(table, SCHEMAS[name]) if name == "environments" else table.cast(SCHEMAS[name])


def _read(path: Path, columns: list[str]) -> pa.Table:
    with pq.ParquetFile(path, page_checksum_verification=True) as file:
        return file.read(columns)


def _write(path: Path, table: pa.Table) -> None:
    with atomic(path) as file:
        pq.write_table(table, file, compression="zstd", write_page_checksum=True)


@contextmanager
def _reading(path: Path, remedy: str) -> Iterator[None]:
    try:
        yield
    except StorageError:
        raise
    except (OSError, ValueError, KeyError, pa.ArrowException) as error:
        raise StorageError(f"{path} is damaged or cannot be read ({error}). {remedy}.") from None
