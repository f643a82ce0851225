"""What this view's lanes tell the browser beyond figures and words. assets/recording.js takes it."""

from collections.abc import Mapping
from dataclasses import dataclass

from layouts.views.detect.listing import Listing

from ...dispatch.lanes import Answer


@dataclass
class RecordingAnswer(Answer):
    """`listing` fills the list beside the spectrogram.

    The server gives no samples back, so the browser cuts a burst from its own copy of the file. `layout`
    says where in it the samples lie. For a sound file without one, `sound` says how to decode it.
    """

    listing: Listing | None = None
    layout: Mapping[str, object] | None = None
    sound: Mapping[str, float | None] | None = None
