"""The container: frames, the catalog, checksums and atomic writes."""
