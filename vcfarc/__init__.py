"""Archive a cohort's VCF files byte for byte, and query the archive."""

__version__ = "1.0.0"
