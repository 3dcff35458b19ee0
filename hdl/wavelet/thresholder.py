"""Thresholds on the details of the S transform."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from haarbeat.hdl.parts.logic import select
from haarbeat.hdl.parts.memory import ram
from haarbeat.hdl.streams import settings_layout
from haarbeat.hdl.wavelet.payloads import DETAIL, PAIR
from haarbeat.spec.config import BuildConfig
from haarbeat.spec.denoiser import FACTOR_FRACTION, MEDIAN_STEP_SHIFT, PAPER_BLOCKS, TENTH, Rule
from haarbeat.spec.registers.wavelets import decimated_registers
from haarbeat.spec.s_transform import MAX_LEVELS

_FACTOR_BITS = 12
_WIDENING = _FACTOR_BITS - FACTOR_FRACTION  # Of the median, so that one product serves both rules.
_WORD = (PAPER_BLOCKS << (DETAIL.width - 1)).bit_length()

# The words of a level: the block's peak, the peaks so far, the last ten peaks, and the median.
_PEAK, _PEAKS, _TEN_PEAKS, _MEDIAN = (Const(field, 2) for field in range(4))


class _Accumulator:
    """The one adder. Its methods are for the states of the sequencer."""

    def __init__(self, m: Module, **operands: Value) -> None:
        self._m, self._chosen = m, {name: Signal(name=f"add_{name}") for name in operands}
        self.value = Signal(signed(DETAIL.width + _WIDENING + 2), reset_less=True)
        self._keep, self._invert, self._carry, self.halve = (Signal() for _ in range(4))
        self._active, operand = Signal(), Signal.like(self.value)
        chosen = select(*((self._chosen[name], value) for name, value in operands.items()))
        m.d.comb += operand.eq(chosen ^ self._invert.as_signed())
        total = Mux(self._keep, self.value, 0) + operand + self._carry
        with m.If(self._active):
            m.d.sync += self.value.eq(Mux(self.halve, total >> 1, total))

    def add(self, *, keep: Any = 1, minus: Any = 0, carry: Any = None, **chosen: Any) -> None:
        """With `minus` and no `carry`, one more is taken away."""
        self._m.d.comb += [self._chosen[name].eq(when) for name, when in chosen.items()]
        self._m.d.comb += [self._active.eq(1), self._keep.eq(keep), self._invert.eq(minus)]
        self._m.d.comb += self._carry.eq(minus if carry is None else carry)


class Thresholder(wiring.Component):
    """Zeroes each detail that does not exceed its level's threshold, and may shrink the others.

    The paper's rule takes the largest magnitude in each block of 2**last_level samples, and the
    mean of ten of those for the next ten blocks. The universal rule takes a factor times a
    running median of the magnitudes, which steps by 1/32 of itself and one count. Both start at
    zero. Deeper pairs are dropped, and `last_level` must not change between restarts.

    Takes at most 27 cycles a pair, 12 of them to multiply. One adder, and 32 words of 20 bits.
    """

    i: stream.Interface
    o: stream.Interface
    last_level: Signal
    settings: Any
    idle: Signal

    def __init__(self, config: BuildConfig) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(PAIR)),
                "o": Out(stream.Signature(PAIR)),
                "last_level": In(range(MAX_LEVELS + 1)),
                "settings": In(settings_layout(decimated_registers(config))),
                "idle": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.levels = levels = ram(_WORD, 32, style="block")
        read, write = levels.read_port(), levels.write_port()
        pair, word, settings = self.i.payload, read.data, self.settings
        work = _Accumulator(
            m,
            word=word,
            widened=word[: DETAIL.width] << _WIDENING,
            step=word >> MEDIAN_STEP_SHIFT,
            detail=pair.detail,
        )
        negative, positive, exceeded = pair.detail[-1], ~pair.detail[-1], work.value[-1]

        def fetch(field: Value) -> None:
            m.d.comb += [read.addr.eq(Cat(field, pair.level[:3])), read.en.eq(1)]

        def store(field: Value, *, zero: Any = 0, when: Any = 1) -> None:
            m.d.comb += [write.addr.eq(Cat(field, pair.level[:3])), write.en.eq(when)]
            m.d.comb += write.data.eq(Mux(zero, 0, work.value))

        paper = settings.denoise_rule == Rule.PAPER.value
        flip, larger, equal, adding = (Signal(reset_less=True) for _ in range(4))
        count = Signal(5)  # Words cleared, and later bits multiplied.
        pairs = Signal(MAX_LEVELS)  # Of level 1, in this block.
        blocks = Signal(range(PAPER_BLOCKS))
        block_ends = pairs == Cat(self.last_level == n + 1 for n in range(MAX_LEVELS))
        tenth = blocks == PAPER_BLOCKS - 1
        factor = Mux(paper, TENTH, settings.denoise_factor)
        next_bit = factor.bit_select(count[:4], 1) & settings.denoise_rule.any()
        m.d.comb += [read.en.eq(0), self.o.payload.eq(pair)]
        m.d.comb += self.o.payload.detail.eq(work.value ^ flip.as_signed())

        with m.FSM():
            with m.State("clear"):
                m.d.comb += [write.addr.eq(count), write.en.eq(1)]
                m.d.sync += count.eq(count + 1)
                with m.If(count.all()):
                    m.next = "wait"

            with m.State("wait"):
                m.d.comb += self.idle.eq(~self.i.valid)
                with m.If(self.i.valid & pair.final):
                    m.next = "offer"
                with m.Elif(self.i.valid & (pair.level > self.last_level)):
                    m.d.comb += self.i.ready.eq(1)
                with m.Elif(self.i.valid):
                    work.add(keep=0)
                    m.d.sync += pairs.eq(pairs + (pair.level == 1))
                    m.d.sync += [adding.eq(next_bit), count.eq(1)]
                    fetch(Mux(paper, _TEN_PEAKS, _MEDIAN))
                    m.next = "multiply"

            with m.State("multiply"):
                work.add(word=adding & paper, widened=adding & ~paper)
                m.d.comb += work.halve.eq(1)
                m.d.sync += [adding.eq(next_bit), count.eq(count + 1)]
                with m.If(count == _FACTOR_BITS):
                    m.d.sync += count.eq(0)
                    m.next = "compare"

            with m.State("compare"):
                work.add(detail=1, minus=positive)
                fetch(_MEDIAN)
                m.next = "shrink"

            # What is kept stands as minus its size, and -x is ~(x - 1).
            with m.State("shrink"):
                hard = exceeded & ~settings.denoise_soft
                work.add(keep=exceeded & ~hard, detail=hard, minus=hard & positive)
                m.d.sync += flip.eq(exceeded & positive)
                m.next = "restore_sign"

            with m.State("restore_sign"):
                work.add(minus=flip, carry=0)
                m.next = "offer"

            with m.State("offer"):
                m.d.comb += [self.o.valid.eq(1), self.i.ready.eq(self.o.ready & pair.final)]
                with m.If(self.o.ready & pair.final):
                    m.next = "wait"
                with m.Elif(self.o.ready):
                    m.next = "load_median"

            for name in ("median", "peak"):
                with m.State(f"load_{name}"):
                    if name == "peak":
                        store(_MEDIAN, when=~equal)
                    work.add(keep=0, word=1)
                    m.next = f"compare_{name}"

                with m.State(f"compare_{name}"):
                    work.add(detail=1, minus=positive)
                    m.next = f"choose_{name}"

            with m.State("choose_median"):
                m.d.sync += [larger.eq(exceeded), equal.eq(work.value == 0)]
                work.add(keep=0, word=1)
                m.next = "move_median"

            with m.State("move_median"):
                work.add(step=1, minus=~larger, carry=larger)
                fetch(_PEAK)
                m.next = "load_peak"

            with m.State("choose_peak"):
                work.add(keep=0, word=~exceeded, detail=exceeded, minus=exceeded & negative)
                fetch(_PEAKS)
                m.next = "keep_peak"

            with m.State("keep_peak"):
                store(_PEAK, zero=block_ends)
                work.add(word=1)
                m.d.comb += self.i.ready.eq(~block_ends)
                m.next = "wait"
                with m.If(block_ends):
                    m.next = "keep_ten"

            with m.State("keep_ten"):
                store(_TEN_PEAKS, when=tenth)
                m.next = "keep_peaks"

            with m.State("keep_peaks"):
                store(_PEAKS, zero=tenth)
                m.d.comb += self.i.ready.eq(1)
                with m.If(pair.level == self.last_level):
                    m.d.sync += [pairs.eq(0), blocks.eq(Mux(tenth, 0, blocks + 1))]
                m.next = "wait"
        return m
