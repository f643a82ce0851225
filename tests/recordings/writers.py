"""Recordings in each format, laid out as the programs that make them do, and a pipe to send them down."""

import io
import json
import struct
import zlib

import numpy as np

from detection_core.recordings import Stream

SIZE, BURST = 32_768, (20_480, 24_576)


def scene(seed=0, size=SIZE, burst=BURST):
    """White I/Q noise and one narrow burst, 11 dB over it, all within ±1."""
    rng = np.random.default_rng(seed)
    x = 0.02 * rng.normal(size=(size, 2)).view(complex)[:, 0]
    x[slice(*burst)] += 0.1 * np.exp(1j * np.cumsum(rng.normal(0.7, 0.1, burst[1] - burst[0])))
    return x


def frames(x):
    """A row for each sample, with I and Q as two columns."""
    return np.column_stack([x.real, x.imag]) if np.iscomplexobj(x) else x.reshape(len(x), -1)


def stored(values, name):
    """Values within ±1 as the bytes of a SigMF type, given without its c or r."""
    kind, bits, values = name[0], int(name[1:].split("_")[0]), frames(values)
    if kind != "f":
        values = np.round((values + (kind == "u")) * 2 ** (bits - 1))
    return values.astype(f"{'>' if name.endswith('be') else '<'}{kind}{bits // 8}").tobytes()


def written(path, data):
    path.write_bytes(data)
    return path


def chunk(name, body, size=None):
    return name + struct.pack("<I", len(body) if size is None else size) + body + bytes(len(body) % 2)


def riff(*chunks, channels=1, rate=48_000, frame=None, byte_rate=None):
    """A WAV file of 16-bit samples, made of these chunks."""
    form = struct.pack(
        "<HHIIHH", 1, channels, rate, byte_rate or 2 * channels * rate, frame or 2 * channels, 16
    )
    return chunk(b"RIFF", b"WAVE" + chunk(b"fmt ", form) + b"".join(chunks))


def wav(x, before=b"", after=b"", size=None, **header):
    return riff(before, chunk(b"data", stored(x, "i16"), size), after, channels=frames(x).shape[1], **header)


def auxi(centre):
    return chunk(b"auxi", bytes(32) + struct.pack("<I", centre) + bytes(128))


def kiwi(x, lost_at=None):
    """kiwirecorder's WAV file: 512 samples to a chunk, each after its GPS time. One second may be lost."""
    parts = []
    for at in range(0, len(x), 512):
        seconds = 300_000 + at / 12_001.1 + (1 if lost_at and at >= lost_at else 0)
        stamp = struct.pack("<BxII", 1, int(seconds), int(seconds % 1 * 1e9)) if at else bytes(10)
        parts += [chunk(b"kiwi", stamp), chunk(b"data", stored(x[at : at + 512], "i16"))]
    return riff(*parts, channels=2, rate=12_000)


def sdriq(x, bits=24):
    head = struct.pack("<IQQII", 48_000, 5_760_000_000, 1_700_000_000_000, bits, 0)
    samples = stored(x, "i16") if bits == 16 else stored(x / 256, "i32")
    return head + struct.pack("<I", zlib.crc32(head)) + samples


def gnu_radio_header(size, seconds=0.0, centre=433.92e6, iq=True, opening=b"\x09\x07\x02", rate=250e3):
    def entry(key, layout, *values):
        return opening + struct.pack(">H", len(key)) + key + struct.pack(">" + layout, *values)

    extra = entry(b"rx_freq", "Bd", 4, centre) + b"\x06"
    entries = [
        entry(b"strt", "BQ", 11, 149 + len(extra)),
        entry(b"bytes", "BQ", 11, size),
        entry(b"cplx", "B", not iq),
        entry(b"type", "Bi", 3, 5),
        entry(b"size", "Bi", 3, 8 if iq else 4),
        entry(b"rx_time", "BIBQBd", 12, 2, 11, int(seconds), 4, seconds % 1),
        entry(b"rx_rate", "Bd", 4, rate),
        entry(b"version", "Bi", 3, 0),
    ]
    return b"".join(entries) + b"\x06" + extra


def gnu_radio(x, segment=10_000, **header):
    pieces = [(at, stored(x[at : at + segment], "f32")) for at in range(0, len(x), segment)]
    iq = np.iscomplexobj(x)
    return b"".join(
        gnu_radio_header(len(data), 5 + at / 250e3, iq=iq, **header) + data for at, data in pieces
    )


def sac(x, order="<"):
    floats, integers = np.full(70, -12345, order + "f4"), np.full(40, -12345, order + "i4")
    floats[0], integers[[6, 9, 15, 35]] = 0.01, (6, len(x), 1, 1)
    return floats.tobytes() + integers.tobytes() + b"-12345  " * 24 + x.astype(order + "f4").tobytes()


def by_soundfile(x, form, coding=None, endian=None):
    import soundfile

    soundfile.write(file := io.BytesIO(), frames(x), 48_000, coding, endian, form)
    return file.getvalue()


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def sigmf_meta(captures=(), annotations=(), **fields):
    def core(each):
        return {key if ":" in key else f"core:{key}": value for key, value in each.items()}

    document = {
        "global": core({"datatype": "cf32_le", "version": "1.2.0"} | fields),
        "captures": [core(each) for each in captures],
        "annotations": [core(each) for each in annotations],
    }
    return json.dumps(document).encode()


class Pipe(io.RawIOBase):
    """Cannot seek, and gives its bytes in pieces that cut samples in two."""

    def __init__(self, data, piece=10_007):
        self.source, self.piece = io.BytesIO(data), piece

    def read(self, size):
        return self.source.read(min(size, self.piece))


def piped(data, **answers):
    """The stream, once it has been read, and its samples."""
    stream = Stream(Pipe(data), **answers)
    return stream, np.concatenate(list(stream))
