"""The five codecs: ratio, distortion, and what they do to beats and LF/HF."""

import io
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from haarbeat import api, readers
from haarbeat.compression import files, hbz
from haarbeat.golden_models.codecs import wtit
from haarbeat.recording import Floats, Signal
from haarbeat.result import Result
from haarbeat.spec.config import CODECS
from haarbeat.studies._records import headers
from haarbeat.studies._tables import table

_EXCERPT_SAMPLES = 8 * 8192  # 3 minutes, which hold two windows.
_EVERY = 7  # Of the records, for the excerpts.
_TOLERANCE_S = 0.15

_SWEEP: Mapping[str, Sequence[Mapping[str, Any]]] = {
    "lossless": [{}],
    "wavelet": [{"prd": prd} for prd in (1.2, 2.3, 4, 7, 12)],
    "wtit": [*({"prd": prd} for prd in (1.2, 2.3, 7)), {}],
    "spline": [{"prd": prd} for prd in (4, 9)],
    "sensing": [{"matrix": "rakeness", "measurements": rows} for rows in (192, 96)],
}


class Point(NamedTuple):
    """One codec and setting, over all excerpts."""

    codec: str
    flags: str
    ratio: float
    prd: float
    prdn: float
    effects: tuple[str, ...]


def measure(data: Path, out: Path) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "study.hbz")
        return "\n\n".join([whole_records(data, path), excerpts(data, path, out)])


def whole_records(data: Path, path: Path) -> str:
    signals = [_signal(header) for header in headers(data, "mitdb")]
    flac = np.mean([_flac_bits(signal) for signal in signals])
    rows: list[Sequence[object]] = [["FLAC -8", f"{flac:.3f}", f"{11 / flac:.2f}", 0, 0, 0]]
    for codec, options in (("lossless", {}), ("wavelet", {"prd": 2.3})):
        done = [files.compress([s], path, codec, options, engine="model") for s in signals]
        bits, prd, prdn = np.mean([(d.bits, d.prd, d.prdn) for d in done], axis=0)
        figures = f"{bits:.3f}", f"{11 / bits:.2f}", f"{prd:.2f}", f"{prdn:.2f}"
        rows.append([f"{codec} {_flags(options)}", *figures, max(d.max_error for d in done)])
    heads = [f"{len(signals)} records", "Bits a sample", "Ratio", "PRD", "PRDN", "Largest error"]
    return table(heads, rows) + "\n\n" + _decoding_speed(signals[0], path)


def excerpts(data: Path, path: Path, out: Path) -> str:
    chosen = headers(data, "mitdb")[::_EVERY]
    signals = [replace(_signal(header), length=_EXCERPT_SAMPLES) for header in chosen]
    originals = [_analyse(signal, signal.counts(0, signal.length)) for signal in signals]
    points = list(_points(signals, originals, path))
    _plot(points, out / "compression.svg")
    heads = ["Codec", "Flags", "Ratio", "PRD", "PRDN", "Beats lost", "Beats added"]
    heads += ["Timing SD, ms", "LF/HF change, median", "Largest"]
    rows = [(*p[:2], *(f"{x:.2f}" for x in p[2:5]), *p.effects) for p in points]
    beats = sum(len(result.beats) for result in originals)
    windows = sum(result.windows.valid.sum() for result in originals)
    names = ", ".join(header.stem for header in chosen)
    summary = f"Records {names}: {beats} beats, {windows} valid windows."
    return "\n\n".join([summary, table(heads, rows), _as_published(signals, path)])


def _signal(header: Path) -> Signal:
    signal = readers.read(header, channel=0)
    assert isinstance(signal, Signal)
    return signal


def _flags(options: Mapping[str, Any]) -> str:
    return " ".join(f"--{name} {value}" for name, value in options.items())


def _flac_bits(signal: Signal) -> float:
    import soundfile

    stream, counts = (
        io.BytesIO(),
        (signal.counts(0, signal.length) - signal.baseline).astype(np.int16),
    )
    soundfile.write(stream, counts, round(signal.rate), format="FLAC", compression_level=1.0)
    return 8 * len(stream.getvalue()) / signal.length


def _round_trip(
    signal: Signal, path: Path, codec: str, options: Mapping[str, Any]
) -> tuple[files.Compressed, Floats]:
    parts: list[Floats] = []
    done = files.compress([signal], path, codec, options, engine="model", watch=parts.append)
    return done, np.vstack(parts)[:, 0]


def _decoding_speed(signal: Signal, path: Path) -> str:
    rows = []
    for codec in ("lossless", "wavelet", "wtit", "spline"):
        files.compress([signal], path, codec, engine="model")
        began = time.process_time()
        files.decompress(path, path.with_suffix(".hea"))
        rows.append((codec, round(signal.duration_s / (time.process_time() - began), -2)))
    return table(["Codec", "Decoding, times real time"], rows)


def _analyse(signal: Signal, counts: Floats) -> Result:
    millivolts = (counts - signal.baseline) / signal.gain
    return api.analyze(millivolts, rate=signal.rate, units="mV", engine="model")


def _points(signals: Sequence[Signal], originals: Sequence[Result], path: Path) -> Iterator[Point]:
    for codec, sweep in _SWEEP.items():
        for options in sweep:
            figures, results = [], []
            for signal in signals:
                done, decoded = _round_trip(signal, path, codec, options)
                figures.append((done.bits, done.prd, done.prdn))
                results.append(_analyse(signal, decoded))
            bits, prd, prdn = np.mean(figures, axis=0)
            yield Point(codec, _flags(options), 11 / bits, prd, prdn, _effects(originals, results))


def _effects(originals: Sequence[Result], results: Sequence[Result]) -> tuple[str, ...]:
    """Against what the core finds in the original."""
    lags: list[float] = []
    changes: list[float] = []
    lost = added = 0
    for before, after in zip(originals, results, strict=True):
        apart = after.beats.time_s - before.beats.time_s[:, None]
        near = np.abs(apart) < _TOLERANCE_S
        lost, added = lost + (~near.any(axis=1)).sum(), added + (~near.any(axis=0)).sum()
        lags.extend(apart[near])
        both = before.windows.valid & after.windows.valid
        changes.extend(np.abs(after.windows.lf_hf[both] / before.windows.lf_hf[both] - 1))
    spread = f"{1000 * np.std(lags):.2f}"
    return str(lost), str(added), spread, f"{np.median(changes):.1%}", f"{max(changes):.1%}"


def _as_published(signals: Sequence[Signal], path: Path) -> str:
    """WTIT in its paper's terms, and its PRD if the converter's offset counts as signal."""
    rows = []
    for options in ({}, {"prd": 2.3}):
        figures = []
        for signal in signals:
            done, decoded = _round_trip(signal, path, "wtit", options)
            with path.open("rb") as stream:
                values = np.hstack([np.hstack(wtit.read(s.block)[0]) for s in hbz.Reader(stream)])
            counts = signal.counts(0, signal.length)
            with_offset = 100 * np.linalg.norm(counts - decoded) / np.linalg.norm(counts)
            figures.append((100 * np.mean(values == 0), done.bits, done.prd, with_offset))
        sparsity, bits, prd, with_offset = np.mean(figures, axis=0)
        numbers = (f"{x:.2f}" for x in (11 / bits, prd, with_offset))
        rows.append((_flags(options) or "defaults", f"{sparsity:.1f}%", *numbers))
    return table(["wtit", "Sparsity", "Ratio", "PRD", "PRD with the offset"], rows)


def _plot(points: Sequence[Point], path: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for codec, marker in zip(CODECS, "*osD^", strict=True):
        curve = sorted((point.prdn, point.ratio) for point in points if point.codec == codec)
        axes.plot(*zip(*curve, strict=True), marker=marker, label=codec, clip_on=False)
    axes.set(xlabel="PRDN, %", ylabel="Compression ratio", xlim=(0, None), yscale="log")
    ticks = [2, 3, 5, 10, 20, 30]
    axes.set_yticks(ticks, labels=map(str, ticks))
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "haarbeat"}):
        figure.savefig(path, metadata={"Date": None})
