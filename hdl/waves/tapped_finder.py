"""The default beat finder, with the two streams that the delineator shares with it."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from haarbeat.hdl.beats.detector import BeatDetector
from haarbeat.hdl.parts.plumbing import broadcast
from haarbeat.hdl.streams import SAMPLE, STEP
from haarbeat.hdl.wavelet.haar_bank import BANDS, HaarBank
from haarbeat.hdl.waves.slopes import SMOOTH
from haarbeat.spec.config import BuildConfig


class TappedFinder(wiring.Component):
    """A `BeatFinder` that also gives its bank's `smooth` band, and a copy of its `steps`."""

    i: stream.Interface
    o: stream.Interface
    smooth: stream.Interface
    steps: stream.Interface
    idle: Signal

    def __init__(self, config: BuildConfig) -> None:
        self._bank, self._detector = HaarBank(config), BeatDetector(config)
        super().__init__(
            {
                "i": In(stream.Signature(SAMPLE)),
                "o": Out(stream.Signature(STEP)),
                "smooth": Out(stream.Signature(SMOOTH)),
                "steps": Out(stream.Signature(STEP)),
                "idle": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.bank = bank = self._bank
        m.submodules.detector = detector = self._detector
        wiring.connect(m, wiring.flipped(self.i), bank.i)
        bands = stream.Signature(BANDS).create()
        broadcast(m, bank.o, detector.i, bands)
        broadcast(m, detector.o, self.o, self.steps)
        m.d.comb += [
            self.smooth.payload.eq(bands.payload.smooth),
            self.smooth.valid.eq(bands.valid & ~bands.payload.final),
            bands.ready.eq(self.smooth.ready | bands.payload.final),
            self.idle.eq(bank.idle & detector.idle),
        ]
        return m
