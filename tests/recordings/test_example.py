"""The simulated example, against the truth that it states."""

import numpy as np
import pytest
import sigmf
from pytest import approx

from detection_core import recordings as rec


@pytest.fixture(scope="module")
def x():
    return rec.example_recording()


def labelled(x, name):
    return [each for each in x.annotations if each.label.partition(",")[0] == name]


def test_the_files_hold_the_same_recording_and_say_that_it_is_simulated(x, tmp_path):
    saved = rec.example_recording(tmp_path / "scene")
    assert np.array_equal(saved[:], x[:]) and not saved.warnings
    for name in ("datatype", "sample_rate", "centre", "captures", "annotations"):
        assert getattr(saved, name) == getattr(x, name)
    theirs = sigmf.fromfile(str(tmp_path / "scene.sigmf-meta"))
    theirs.validate()
    assert np.array_equal(theirs.read_samples(), x[:])
    assert "Simulated" in theirs.get_global_field("core:description") and "Simulated" in x.notes[0]


@pytest.mark.parametrize("taken", ["a.sigmf-meta", "a.sigmf-data"])
def test_it_replaces_nothing_and_leaves_no_half(tmp_path, taken):
    (tmp_path / taken).write_text("mine")
    with pytest.raises(FileExistsError, match=taken):
        rec.example_recording(tmp_path / "a.sigmf-meta")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {taken: "mine"}


def test_writing_it_twice_is_no_error(tmp_path):
    assert len(rec.example_recording(tmp_path / "a")) == len(rec.example_recording(tmp_path / "a.sigmf-data"))


def test_each_burst_has_its_power_within_its_annotation(x):
    def power(start, stop, mark):
        spectrum = np.abs(np.fft.fft(x[start:stop])) ** 2 / (stop - start) ** 2
        hertz = x.centre + np.fft.fftfreq(stop - start, 1 / x.sample_rate)
        return spectrum[(mark.low <= hertz) & (hertz <= mark.high)].sum()

    bursts = [each for each in x.annotations if each.label.endswith("dB") and "weak" not in each.label]
    assert len(bursts) == 8
    for each in bursts:
        assert power(each.start, each.stop, each) > 4 * power(510_000, 590_000, each)


def test_the_noise_is_coloured_and_drifts(x):
    noise = rec.fit_noise(x[:][np.r_[290_000:340_000, 500_000:590_000]])
    assert np.ptp(10 * np.log10(noise.shape.spectrum(np.linspace(-2, 2, 9)))) > 2
    assert 10 * np.log10(x[560_000:590_000].var() / x[310_000:340_000].var()) == approx(1.2, abs=0.5)
    assert len(labelled(x, "click")) == len(labelled(x, "weak beacon")) == 3
