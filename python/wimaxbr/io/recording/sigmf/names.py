"""The names of SigMF's files, and of our extension, which docs/wimaxbr.sigmf-ext.md defines."""

import re
from pathlib import Path

from wimaxbr.io.files import PathLike

META_SUFFIX, DATA_SUFFIX = ".sigmf-meta", ".sigmf-data"
SIGMF_VERSION = "1.2.0"
EXTENSION = {"name": "wimaxbr", "version": "1.2.0", "optional": True}
PROFILE_KEY = "wimaxbr:profile"
FRAME_START_KEY = "wimaxbr:frame_start"
DATASET_KEY = "wimaxbr:dataset"
SENT_CODES_KEY = "wimaxbr:sent_codes"


def file_pair(path: PathLike) -> tuple[Path, Path]:
    """The metadata file and the data file, from either's name or from their common stem."""
    stem = re.sub(r"\.sigmf(-meta|-data|-)?\Z", "", str(path), flags=re.IGNORECASE)
    return Path(stem + META_SUFFIX), Path(stem + DATA_SUFFIX)
