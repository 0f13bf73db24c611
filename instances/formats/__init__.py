"""File formats. Parsers take text or cells; only `files` and `reader` touch the disk."""
