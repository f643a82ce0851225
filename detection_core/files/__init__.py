"""One way from bytes to samples or cells."""
