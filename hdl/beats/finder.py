"""Samples in, steps out: the Haar bank and the beat detector."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from haarbeat.hdl.beats.detector import BeatDetector
from haarbeat.hdl.streams import SAMPLE, STEP
from haarbeat.hdl.wavelet.haar_bank import HaarBank
from haarbeat.spec.config import BuildConfig


class BeatFinder(wiring.Component):
    """A `HaarBank` that feeds a `BeatDetector`. `pulse` is high for a cycle as a beat leaves."""

    i: stream.Interface
    o: stream.Interface
    pulse: Signal
    idle: Signal

    def __init__(self, config: BuildConfig, **taps: wiring.Member) -> None:
        self._bank, self._detector = HaarBank(config), BeatDetector(config)
        super().__init__(
            {
                "i": In(stream.Signature(SAMPLE)),
                "o": Out(stream.Signature(STEP)),
                "pulse": Out(1),
                "idle": Out(1),
                **taps,
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.bank = bank = self._bank
        m.submodules.detector = detector = self._detector
        wiring.connect(m, wiring.flipped(self.i), bank.i)
        self._join(m)
        m.d.comb += [
            self.pulse.eq(self.o.valid & self.o.ready & self.o.payload.beat),
            self.idle.eq(bank.idle & detector.idle),
        ]
        return m

    def _join(self, m: Module) -> None:
        wiring.connect(m, self._bank.o, self._detector.i)
        wiring.connect(m, self._detector.o, wiring.flipped(self.o))
