"""The default beat finder, with the two streams that the delineator shares with it."""

from amaranth import Module
from amaranth.lib import stream
from amaranth.lib.wiring import Out

from haarbeat.hdl.beats.finder import BeatFinder
from haarbeat.hdl.parts.plumbing import broadcast
from haarbeat.hdl.streams import STEP
from haarbeat.hdl.wavelet.haar_bank import BANDS
from haarbeat.hdl.waves.slopes import SMOOTH
from haarbeat.spec.config import BuildConfig


class TappedFinder(BeatFinder):
    """A `BeatFinder` that also gives its bank's `smooth` band, and a copy of its `steps`."""

    smooth: stream.Interface
    steps: stream.Interface

    def __init__(self, config: BuildConfig) -> None:
        smooth, steps = (Out(stream.Signature(payload)) for payload in (SMOOTH, STEP))
        super().__init__(config, smooth=smooth, steps=steps)

    def _join(self, m: Module) -> None:
        bands = stream.Signature(BANDS).create()
        broadcast(m, self._bank.o, self._detector.i, bands)
        broadcast(m, self._detector.o, self.o, self.steps)
        m.d.comb += [
            self.smooth.payload.eq(bands.payload.smooth),
            self.smooth.valid.eq(bands.valid & ~bands.payload.final),
            bands.ready.eq(self.smooth.ready | bands.payload.final),
        ]
