"""Which files make up a Parquet data set, and in which order: one answer for mapping and for placing."""

import re
from pathlib import Path

from manifold.runtime.notices import notice


def parquet_files(source: Path) -> list[Path]:
    """The file itself, or the folder's Parquet files under any name, with numbers in their names by value."""
    if not source.is_dir():
        return [source]
    visible = _visible(source)
    files = list(filter(is_parquet, visible))
    if files and (others := sorted(set(visible) - set(files))):
        notice(f"{source}: {others[0].name} is not Parquet, so it is not read ({len(others):,} such in all).")
    return sorted(
        files,
        key=lambda file: ([re.sub(r"\d+", lambda n: n[0].zfill(20), part) for part in file.parts], file),
    )


def is_parquet_folder(path: Path) -> bool:
    """By its name, or by most of its files."""
    if not path.is_dir():
        return False
    sample = _visible(path)[:100]
    return path.suffix.lower() == ".parquet" or 2 * sum(map(is_parquet, sample)) >= len(sample) > 0


def _visible(folder: Path) -> list[Path]:
    """Writers keep their records and unfinished files under names that open with a dot or an underscore."""
    return [
        file
        for file in folder.rglob("*")
        if file.is_file() and not any(part.startswith((".", "_")) for part in file.relative_to(folder).parts)
    ]


def is_parquet(file: Path) -> bool:
    if file.suffix.lower() == ".parquet":
        return True
    with file.open("rb") as opened:
        return opened.read(4) == b"PAR1"
