"""A recording at the page's limit, for the benchmarks to upload."""

from .servers import ROOT

_SIZE = 2**26


def capture() -> tuple[str, bytes]:
    """Its name, and the Detect view's example repeated to 64 MB."""
    example = (ROOT / "assets/recordings/nb-iot-uplink.sigmf-data").read_bytes()
    return "capture_640k.cs16", (example * (_SIZE // len(example) + 1))[:_SIZE]
