"""Telling the folder of a run from that of a study."""

from pathlib import Path

from dmoray.core.errors import StorageError
from dmoray.storage.manifest import MANIFEST


def holds_run(folder: Path) -> bool:
    """Return True for a run and False for a study, and refuse anything else."""
    if (folder / MANIFEST).exists():
        return True
    from dmoray.studies import folder as study  # Only now, as studies are slow to import.

    if (folder / study.MANIFEST).exists():
        return False
    cause = "holds neither a run nor a study" if folder.exists() else "does not exist"
    raise StorageError(f"{folder} {cause}; give the `out` folder of a run or a study.")
