"""Archive a cohort's VCF files byte for byte, and query the archive.

vcfarc.pack(["chr21.vcf.gz"], "cohort.vcfarc")
with vcfarc.open("cohort.vcfarc") as cohort:
    calls = cohort.genotypes("21:45300000-45310000", samples=["HG00173"])
"""

import importlib
from typing import TYPE_CHECKING

from vcfarc.errors import (
    ArchiveError,
    DamagedArchiveError,
    InputError,
    NewerFormatError,
    OutputError,
    QueryError,
    UsageError,
    VcfarcError,
    VcfarcWarning,
    WrongReferenceError,
)

__version__ = "1.0.0"
__all__ = [
    "ArchiveError",
    "Cohort",
    "DamagedArchiveError",
    "InputError",
    "NewerFormatError",
    "OutputError",
    "QueryError",
    "UsageError",
    "VcfarcError",
    "VcfarcWarning",
    "WrongReferenceError",
    "open",
    "pack",
]

if TYPE_CHECKING:
    from vcfarc.cohort import Cohort
    from vcfarc.cohort import Cohort as open
    from vcfarc.ops.pack import pack
else:
    # These bring in NumPy, which `vcfarc --help` and `vcfarc info` should not wait for.
    _LAZY = {
        "Cohort": ("vcfarc.cohort", "Cohort"),
        "open": ("vcfarc.cohort", "Cohort"),
        "pack": ("vcfarc.ops.pack", "pack"),
    }

    def __getattr__(name):
        if name not in _LAZY:
            raise AttributeError(f"module 'vcfarc' has no attribute {name!r}")
        module, attribute = _LAZY[name]
        return getattr(importlib.import_module(module), attribute)

    def __dir__():
        return [*__all__, "__version__"]
