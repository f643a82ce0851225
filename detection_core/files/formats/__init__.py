"""File formats: from bytes to samples or cells, for tables and recordings alike."""
