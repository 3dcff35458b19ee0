"""From a stream of samples to tapered blocks that fill the FFT's range."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from haarbeat.hdl.parts.memory import ram, rom
from haarbeat.hdl.parts.multiplier import PRODUCT, MultiplyAccumulate
from haarbeat.hdl.spectrum import payloads
from haarbeat.hdl.streams import FAULT_BITS, SAMPLE
from haarbeat.spec.health import eeg
from haarbeat.spec.health.eeg import BLOCK, HOP
from haarbeat.spec.signals import SAMPLE_BITS

_BLOCK_BITS, _HOP_BITS = (BLOCK - 1).bit_length(), (HOP - 1).bit_length()

# As the reader sees it. `value` comes a cycle after `read`.
BLOCK_PORT = wiring.Signature({"read": Out(1), "index": Out(_BLOCK_BITS), "value": In(signed(16))})


class BlockRing(wiring.Component):
    """Holds samples until a block is `whole`, and takes one more hop while it is read.

    `faults` and `number` are that block's. `slide` moves on by a hop. A sample that comes while
    `enable` is low is dropped, with all before it. One RAM of 1,024 words.
    """

    i: stream.Interface
    block: Any
    enable: Signal
    slide: Signal
    whole: Signal
    faults: Signal
    number: Signal

    def __init__(self) -> None:
        inputs = {"i": In(stream.Signature(SAMPLE)), "enable": In(1), "slide": In(1)}
        outputs = {"whole": Out(1), "faults": Out(FAULT_BITS), "number": Out(16)}
        super().__init__({**inputs, "block": In(BLOCK_PORT), **outputs})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.ring = ring = ram(SAMPLE_BITS, 4 * HOP)
        write, read = ring.write_port(), ring.read_port()
        sample, head = self.i.payload, Signal(range(4 * HOP))
        newest, oldest = head[_HOP_BITS:], self.number[:2]
        hops = (newest - oldest)[:2]
        faults = Array(Signal(FAULT_BITS, name=f"faults{n}") for n in range(4))
        taken = self.i.valid & self.i.ready & ~sample.final
        m.d.comb += [
            self.whole.eq(hops >= 2),
            self.i.ready.eq(hops < 3),
            self.faults.eq(faults[oldest] | faults[(oldest + 1)[:2]]),
            write.en.eq(taken & self.enable),
            write.addr.eq(head),
            write.data.eq(sample.value),
            read.en.eq(self.block.read),
            read.addr.eq(self.block.index + (oldest << _HOP_BITS)),
            self.block.value.eq(read.data),
        ]
        with m.If(self.slide):
            m.d.sync += self.number.eq(self.number + 1)
        with m.If(write.en):
            so_far = Mux(head[:_HOP_BITS], faults[newest], 0)
            m.d.sync += [head.eq(head + 1), faults[newest].eq(so_far | sample.faults)]
        with m.Elif(taken):
            m.d.sync += [head.eq(0), self.number.eq(0)]
        return m


class Conditioner(wiring.Component):
    """On `start`, sends the block as pairs: less its mean, tapered, and divided by 2**`shift`.

    It reads the block three times: for the mean, for the size of the result, and to send it.
    `shift` holds until the next `start`.

    Cycles: about 6,700. One multiplier, and a ROM of 512 words.
    """

    o: stream.Interface
    block: Any
    start: Signal
    shift: Signal

    def __init__(self) -> None:
        ports = {"o": Out(stream.Signature(payloads.pair(eeg.MESH))), "block": Out(BLOCK_PORT)}
        super().__init__({**ports, "start": In(1), "shift": Out(eeg.SHIFT_BITS)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.mac = mac = MultiplyAccumulate()
        block, index, pair = self.block, self.block.index, self.o.payload
        weight = rom(m, "taper", eeg.taper(), index, block.read)

        level = Signal(signed(SAMPLE_BITS + _BLOCK_BITS), reset_less=True)
        # A product is under 2**16 * 2**14, and the mean weight is half the largest.
        peak = Signal(PRODUCT.width - 2, reset_less=True)
        total = Signal(len(peak) + _BLOCK_BITS - 1, reset_less=True)
        magnitude = (mac.result ^ mac.result[-1].replicate(PRODUCT.width))[: len(peak)]
        scaled = (Cat(0, mac.result).as_signed() >> self.shift)[: len(pair.even) + 1] + 1 >> 1
        centred, sized = Signal(), Signal()

        def advance(after_last: str) -> None:
            m.d.sync += index.eq(index + 1)
            with m.If(index.all()):
                m.next = after_last
            with m.Else():
                m.next = "READ"

        with m.FSM():
            with m.State("IDLE"), m.If(self.start):
                m.d.sync += [s.eq(0) for s in (level, peak, total, centred, sized, self.shift)]
                m.next = "READ"

            with m.State("READ"):
                m.d.comb += block.read.eq(1)
                with m.If(centred):
                    m.next = "SAMPLE"
                with m.Else():
                    m.next = "LEVEL"

            with m.State("LEVEL"):
                m.d.sync += [level.eq(level + block.value), centred.eq(index.all())]
                advance("READ")

            # A sample less the mean takes 17 bits, so each is weighted by itself.
            with m.State("SAMPLE"):
                m.d.comb += [mac.a.eq(block.value), mac.b.eq(weight), mac.load.eq(1)]
                m.d.comb += [mac.take_a.eq(1), mac.take_b.eq(1)]
                m.next = "MEAN"

            with m.State("MEAN"):
                m.d.comb += [mac.a.eq(level[_BLOCK_BITS:]), mac.b.eq(-weight)]
                m.d.comb += [mac.take_a.eq(1), mac.take_b.eq(1)]
                m.next = "MULTIPLY"

            with m.State("MULTIPLY"):
                with m.If(sized):
                    m.next = "SCALE"
                with m.Else():
                    m.next = "MEASURE"

            with m.State("MEASURE"):
                m.d.sync += [peak.eq(peak | magnitude), total.eq(total + magnitude)]
                advance("HALVE")

            with m.State("HALVE"):
                with m.If((peak >= eeg.PEAK_LIMIT) | (total >= eeg.SUM_LIMIT)):
                    m.d.sync += [peak.eq(peak >> 1), total.eq(total >> 1)]
                    m.d.sync += self.shift.eq(self.shift + 1)
                with m.Else():
                    m.d.sync += sized.eq(1)
                    m.next = "READ"

            with m.State("SCALE"):
                m.d.sync += [pair.even.eq(pair.odd), pair.odd.eq(scaled)]
                m.d.sync += [pair.index.eq(index[1:]), pair.last.eq(index.all()), pair.lane.eq(0)]
                with m.If(index[0]):
                    m.next = "SEND"
                with m.Else():
                    advance("IDLE")

            with m.State("SEND"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    advance("IDLE")
        return m
