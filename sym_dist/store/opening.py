"""What a folder holds: a run, a scan or nothing. Outside `store`, every manifest is read through here."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

from sym_dist.errors import InputError
from sym_dist.store.folder import READS, Folder
from sym_dist.store.manifest import Manifest, read_manifest
from sym_dist.store.reader import StoredRun
from sym_dist.store.scan_index import ScanIndex

POINTS_AT_ONCE = 4
"""From an object store. Each of them reads several files at once."""


def open_folder(folder: Folder) -> Manifest | ScanIndex | None:
    for _ in range(0 if folder.local else READS - 1):
        with contextlib.suppress(InputError):  # a manifest that is replaced while it is read looks cut short
            return _parse(folder)
    return _parse(folder)


def open_stored(folder: Folder, verify: bool) -> StoredRun | None:
    """The run in a folder, with its shards."""
    found = open_folder(folder)
    return StoredRun.open(folder, found, verify) if isinstance(found, Manifest) else None


def open_points(folder: Folder, scan: ScanIndex, verify: bool) -> list[StoredRun | None]:
    """The run of each point of a scan, or None where it has not begun."""
    with ThreadPoolExecutor(1 if folder.local else POINTS_AT_ONCE) as threads:
        return list(threads.map(lambda name: open_stored(folder / name, verify), scan.points))


def _parse(folder: Folder) -> Manifest | ScanIndex | None:
    content = read_manifest(folder)
    if content is None:
        return None
    return ScanIndex.from_json(content) if content["kind"] == "scan" else Manifest.from_json(content)
