"""The samples that wait for the beat detector to settle their zone."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from haarbeat.hdl.parts.memory import ram
from haarbeat.hdl.streams import SAMPLE
from haarbeat.spec.codecs.blocks import TRAILER_FAULT_BITS
from haarbeat.spec.codecs.spline import PATIENCE_S, SEGMENT
from haarbeat.spec.config import BuildConfig
from haarbeat.spec.signals import SAMPLE_BITS

WORD_BITS = 3
LABEL_WORD = (1 << WORD_BITS) - 1
LABEL = data.StructLayout({"samples": WORD_BITS, "faults": TRAILER_FAULT_BITS})


class SegmentStore(wiring.Component):
    """A ring of segments in a single-port RAM: an SPRAM on the UP5K.

    Words 0 to 4 of a segment are its samples, and LABEL_WORD says how many are real. A cycle
    after `read`, `data` is that `word` of the oldest segment, or with `before` of the one that
    `pop` removed last. It is `full` at three quarters of the ring: PATIENCE_S seconds or more.
    Takes a cycle for each sample and each label, and none while it is read.
    """

    i: stream.Interface
    read: Signal
    word: Signal
    before: Signal
    pop: Signal
    data: Signal
    empty: Signal
    full: Signal
    ended: Signal
    idle: Signal

    def __init__(self, config: BuildConfig) -> None:
        self._bits = ceil_log2(-(-4 * PATIENCE_S * config.sample_rate // (3 * SEGMENT)))
        self.capacity = 3 << self._bits - 2
        super().__init__(
            {
                "i": In(stream.Signature(SAMPLE)),
                "read": In(1),
                "word": In(WORD_BITS),
                "before": In(1),
                "pop": In(1),
                "data": Out(SAMPLE_BITS),
                "empty": Out(1),
                "full": Out(1),
                "ended": Out(1),
                "idle": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        depth = 1 << self._bits + WORD_BITS
        m.submodules.ring = ring = ram(SAMPLE_BITS, depth, style="huge")
        write, read = ring.write_port(), ring.read_port()

        head, popped = Signal(self._bits), Signal(self._bits, init=(1 << self._bits) - 1)
        level = Signal(self._bits)
        label: Any = Signal(LABEL)
        sample = self.i.payload
        address = Signal(len(read.addr))

        sealing = (label.samples == SEGMENT) | self.i.valid & sample.final & label.samples.any()
        sealed = sealing & ~self.read & ~self.pop
        taken = self.i.valid & self.i.ready
        reading = Cat(self.word, popped + ~self.before)
        writing = Cat(Mux(sealing, LABEL_WORD, label.samples), head)
        m.d.comb += [
            self.i.ready.eq(~self.read & ~sealing & ~self.full),
            address.eq(Mux(self.read, reading, writing)),
            write.addr.eq(address),
            write.en.eq(sealed | taken),
            write.data.eq(sample.value),
            read.addr.eq(address),
            read.en.eq(self.read & ~write.en),
            self.data.eq(read.data),
            self.empty.eq(level == 0),
            self.full.eq(level[-2:].all()),
            self.idle.eq(~sealing),
        ]
        with m.If(sealing):
            m.d.comb += write.data[: LABEL.size].eq(label)
        with m.If(sealed):
            m.d.sync += [head.eq(head + 1), label.eq(0)]
        with m.Elif(taken & sample.final):
            m.d.sync += self.ended.eq(1)
        with m.Elif(taken):
            m.d.sync += label.samples.eq(label.samples + 1)
            m.d.sync += label.faults.eq(label.faults | sample.faults)
        with m.If(self.pop):
            m.d.sync += popped.eq(popped + 1)
        with m.If(sealed | self.pop):
            m.d.sync += level.eq(level + Mux(self.pop, -1, 1))
        return m
