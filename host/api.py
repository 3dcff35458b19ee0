"""`haarbeat.analyze`: a recording in, a `Result` out."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from numpy.typing import ArrayLike

from haarbeat import readers
from haarbeat.assemble import assemble
from haarbeat.engines import EngineError, open_engine
from haarbeat.errors import HaarbeatError, naming
from haarbeat.health import findings
from haarbeat.health.rule_text import compile_rules
from haarbeat.notes import finding_notes, input_notes
from haarbeat.recording import Recording, Signal
from haarbeat.replay import Progress, Replay
from haarbeat.result import Core, Result, Source
from haarbeat.settings import Settings, detector_for
from haarbeat.spec.health.averages import Average, AverageSpectrum
from haarbeat.spec.health.eeg import EegBands
from haarbeat.spec.health.rules import Alerts


def analyze(
    source: str | os.PathLike[str] | ArrayLike,
    *,
    rate: float | None = None,
    signal: str | None = None,
    channel: str | int | None = None,
    units: str | None = None,
    time_units: str | None = None,
    decimal: str | None = None,
    engine: str = "rtl",
    port: str | None = None,
    mode: str = "pruned",
    window: float = 120,
    overlap: float = 0.5,
    taper: bool = False,
    transform: str = "haar",
    detector: str = "haar",
    waves: bool = False,
    rules: str | Sequence[str] = (),
    average: int | str | None = None,
    eeg_bands: Sequence[float] | None = None,
    registers: Mapping[str, int] | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run an ECG, or a series of beats, through the core.

    Args:
        source: A file, a WFDB record, `physionet:DATABASE/RECORD`, or an array. An array of
            samples needs `rate`, and NaN marks a missing one.
        rate: Samples a second, where the input does not say.
        signal: "ecg", "ppg", "eeg" or "rr", where the input does not say.
        channel: A label, or a number from 0. The default is the first ECG lead.
        units: "V", "mV", "uV" or "counts" for an ECG; "s", "ms" or "samples" for beats.
        time_units: Of a time column: "s", "ms", "us", "ns" or "samples".
        decimal: The decimal mark in text: "point" or "comma".
        engine: "rtl" simulates the gateware, "model" gives the same result sooner, and "board"
            uses a board at `port`.
        mode: What the spectrum engine prunes.
        window: A window's length in seconds.
        overlap: The part of a window that the next one shares.
        taper: Apply a Hann taper.
        transform: The transform that the core is built with.
        detector: "haar", or "paper" for the published one on level-4 details.
        waves: Mark the P, QRS and T waves. `beats` is then a `MarkedBeats`.
        rules: Presets' names, or conditions such as "hf < 25 for 5". They give `alerts`.
        average: The valid windows in each of `averages`, or "all".
        eeg_bands: In Hz: where theta, alpha and the high band begin, and perhaps where it ends.
        registers: Register values by name. They override the choices above.
        progress: Called now and then with the seconds done and the seconds in all.

    Raises:
        HaarbeatError: The input or an option cannot be used. The message says what to do.
    """
    settings = Settings(
        engine=engine,
        port=port,
        mode=mode,
        window=window,
        overlap=overlap,
        taper=taper,
        transform=transform,
        detector=detector_for(signal, detector),
        waves=waves,
        rules=(rules,) if isinstance(rules, str) else tuple(rules),
        average=average,
        eeg=signal == "eeg",
        eeg_bands=eeg_bands,
        registers=dict(registers or {}),
    )
    hints = readers.Hints(
        rate=rate,
        signal=signal,
        channel=channel,
        units=units,
        time_units=time_units,
        decimal=decimal,
    )
    if isinstance(source, str | os.PathLike):
        return analyze_file(os.fspath(source), hints, settings, progress)
    from haarbeat.readers.array import from_array

    return analyze_recording(from_array(source, hints), "array", settings, progress)


def analyze_file(
    path: str,
    hints: readers.Hints,
    settings: Settings,
    progress: Progress | None = None,
    name: str | None = None,
) -> Result:
    recording = readers.read(path, **vars(hints))
    with naming(path, but=(EngineError,)):  # Damage deep in a file shows only as it is read.
        return analyze_recording(recording, name or Path(path).name, settings, progress)


def analyze_recording(
    recording: Recording, name: str, settings: Settings, progress: Progress | None = None
) -> Result:
    signal = recording if isinstance(recording, Signal) else None
    if not signal and (settings.waves or settings.detector != "haar"):
        flag = "--waves" if settings.waves else "--detector"
        raise HaarbeatError(f"it holds beats, and {flag} needs samples. Leave {flag} out.")
    config = settings.build_config(signal.rate if signal else None)
    with open_engine(settings.engine, config, settings.port) as engine:
        replay = Replay(engine, recording, settings.register_values(engine.config), progress)
        listener = findings.Listener(replay)
        # What the beat detector makes of an EEG is of no use.
        said = (part for part in listener if not settings.eeg)
        found = assemble(said, replay.config, replay.registers, settings.waves)
    kind = "eeg" if settings.eeg else "ppg" if settings.detector == "ppg" else "ecg"
    result = Result(
        source=Source(
            name="".join(c if c.isprintable() else "?" for c in name),
            format=recording.format,
            signal=kind if signal else "rr",
            channel=recording.channel,
            rate_hz=signal.rate if signal else None,
            units=recording.unit or "counts",
            duration_s=recording.duration_s,
        ),
        core=Core(
            engine=settings.engine,
            mode=settings.mode,
            transform=replay.config.transform,
            detector=settings.detector_in(replay.config),
            sample_rate_hz=replay.config.sample_rate,
            registers=replay.registers,
        ),
        notes=(*recording.notes, *input_notes(replay, "block" if settings.eeg else "interval")),
        _recording=recording,
        **found._asdict(),
    )
    if settings.eeg:
        return _with_eeg(result, listener, replay)
    result = replace(result, notes=(*result.notes, *finding_notes(found, replay)))
    return _with_health(result, listener, settings)


def _with_health(result: Result, listener: findings.Listener, settings: Settings) -> Result:
    heard, windows = listener.heard, result.windows
    if settings.tests_rules:
        rules = compile_rules(settings.rules).rules
        alerts, names = findings.alerts(heard[Alerts], rules, windows)
        windows = replace(windows, alerts=names)
        result = replace(result, rules=tuple(rules.values()), alerts=alerts, windows=windows)
    if settings.averages:
        averages = findings.averages(heard[Average], heard[AverageSpectrum], windows)
        result = replace(result, averages=averages)
    return result


def _with_eeg(result: Result, listener: findings.Listener, replay: Replay) -> Result:
    eeg, blocks = findings.eeg_powers(listener.heard[EegBands], replay)
    notes = result.notes
    if not len(blocks):
        notes += (f"The recording is too short for a block, which takes {eeg.block_s:.3g} s.",)
    elif not blocks.valid.any():
        notes += ("No block is valid, so there are no band powers.",)
    no_bins = result.frequencies_hz[:0]
    return replace(result, eeg=eeg, blocks=blocks, notes=notes, frequencies_hz=no_bins)
