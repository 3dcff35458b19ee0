"""The dead-zone quantiser of the `wavelet` encoder."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from haarbeat.hdl.codecs.band_walker import WALK
from haarbeat.hdl.codecs.block_store import store_port
from haarbeat.hdl.codecs.payloads import ANSWER, COEFFICIENT
from haarbeat.hdl.parts.logic import lookup
from haarbeat.hdl.parts.multiplier import MultiplyAdd
from haarbeat.spec.codecs.wavelet import (
    BANDS,
    BLOCK_SAMPLES,
    FIRST_CHILD,
    GUARD_BITS,
    MAX_SIZE,
    NEIGHBOURHOODS,
    QUESTIONS,
    SIGN_QUESTION,
    STEP_BITS,
    THRESHOLD_SHIFT,
)

_SIZE = range(MAX_SIZE + 1)


class Quantiser(wiring.Component):
    """While `run` is high, turns each coefficient into answers for the arithmetic coder.

    Each answer is one step of a division: "does this span still fit?". The span doubles until
    it does not, and then halves. The coefficient's size replaces it in the store, where its
    children find it. A zero takes 9 cycles, and each further answer 2. One multiplier.
    """

    run: Signal
    step: Signal
    walk: Any
    port: Any
    o: stream.Interface

    def __init__(self) -> None:
        super().__init__(
            {
                "run": In(1),
                "step": In(STEP_BITS),
                "walk": Out(WALK),
                "port": Out(store_port(COEFFICIENT, BLOCK_SAMPLES)),
                "o": Out(stream.Signature(ANSWER)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.scaler = scaler = MultiplyAdd()
        walk, port, answer = self.walk, self.port, self.o.payload

        size, last, before = Signal(_SIZE), Signal(_SIZE), Signal(_SIZE)
        parents = Signal(range(2 * MAX_SIZE + 1), reset_less=True)
        around = Signal(range(NEIGHBOURHOODS), reset_less=True)
        signs = Signal(4)  # Of the last two values: not zero, and negative.
        negative, fits = Signal(reset_less=True), Signal(reset_less=True)
        rest = Signal(COEFFICIENT.width - 1 + GUARD_BITS, reset_less=True)
        span = Signal(len(rest) + 1, reset_less=True)
        places = Signal(_SIZE, reset_less=True)  # Bits of the magnitude that are still to come.

        def factor(name: str) -> Any:
            return lookup((getattr(band, name) for band in BANDS), walk.band)

        def subtract() -> None:
            left = rest - span
            m.d.sync += fits.eq(left >= 0)
            with m.If(left >= 0):
                m.d.sync += rest.eq(left)

        question = Mux(size < SIGN_QUESTION, size, SIGN_QUESTION - 1)[: SIGN_QUESTION.bit_length()]
        parent = Mux(walk.band >= FIRST_CHILD, port.read_data[: len(size)], 0)
        threshold = scaler.result[THRESHOLD_SHIFT:-1]
        m.d.comb += [
            port.address.eq(walk.address),
            port.write_data.eq(size),
            scaler.a.eq(self.step),
            scaler.take_a.eq(scaler.take_b),
            answer.bit.eq(fits),
            answer.end.eq(~self.run),
            answer.context.eq(Cat(question, around, factor("group"))),
        ]
        with m.FSM():
            with m.State("NEAR_PARENT"):
                m.d.comb += [walk.neighbour.eq(1), walk.before.eq(walk.second_child)]
                with m.If(self.run):
                    m.d.comb += port.read.eq(1)
                    m.next = "FAR_PARENT"
            with m.State("FAR_PARENT"):
                m.d.comb += [walk.neighbour.eq(1), walk.before.eq(~walk.second_child)]
                m.d.comb += [walk.far.eq(1), port.read.eq(1)]
                m.d.sync += parents.eq(parent)
                m.next = "FETCH"
            with m.State("FETCH"):
                m.d.comb += port.read.eq(1)
                m.d.sync += parents.eq(parents + parent)
                m.next = "ASK_DEAD_ZONE"
            with m.State("ASK_DEAD_ZONE"):
                quiet = ~Cat(parents, last, before).any()
                m.d.comb += scaler.b.eq(Mux(quiet, factor("quiet_dead_zone"), factor("dead_zone")))
                m.d.comb += scaler.take_b.eq(1)
                m.d.sync += [rest.eq(abs(port.read_data) << GUARD_BITS), size.eq(0)]
                m.d.sync += negative.eq(port.read_data < 0)
                m.next = "ASK_UNIT"
            with m.State("ASK_UNIT"):
                m.d.comb += [scaler.b.eq(factor("unit")), scaler.take_b.eq(1)]
                activity = Cat(1, last) + before + parents >> 1
                m.d.sync += around.eq(Mux(activity < NEIGHBOURHOODS, activity, NEIGHBOURHOODS - 1))
                m.next = "LOAD"
            with m.State("LOAD"):
                m.d.sync += span.eq(threshold)
                m.next = "TRY_SIZE"
            with m.State("TRY_SIZE"):
                subtract()
                m.next = "SIZE"
            with m.State("SIZE"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready & fits):
                    m.d.sync += [size.eq(size + 1), span.eq(Mux(size < 2, threshold, span << 1))]
                    m.next = "TRY_SIZE"
                with m.Elif(self.o.ready):
                    m.d.sync += [places.eq(size - 2), span.eq(span >> 1)]
                    with m.If(size > 2):
                        m.next = "TRY_PLACE"
                    with m.Elif(size > 0):
                        m.next = "SIGN"
                    with m.Else():
                        m.next = "KEEP"
            with m.State("TRY_PLACE"):
                subtract()
                m.d.sync += places.eq(places - 1)
                m.next = "PLACE"
            with m.State("PLACE"):
                m.d.comb += [self.o.valid.eq(1), answer.plain.eq(1)]
                with m.If(self.o.ready & places.any()):
                    m.d.sync += span.eq(span >> 1)
                    m.next = "TRY_PLACE"
                with m.Elif(self.o.ready):
                    m.next = "SIGN"
            with m.State("SIGN"):
                asked = Cat(Const(SIGN_QUESTION, range(QUESTIONS)), signs)
                m.d.comb += [self.o.valid.eq(1), answer.bit.eq(negative)]
                m.d.comb += answer.context[: len(asked)].eq(asked)
                with m.If(self.o.ready):
                    m.next = "KEEP"
            with m.State("KEEP"):
                m.d.comb += [port.write.eq(1), walk.advance.eq(1)]
                m.d.sync += [last.eq(size), before.eq(last)]
                m.d.sync += signs.eq(Cat(size.any(), size.any() & negative, signs))
                with m.If(walk.band_ends):
                    m.d.sync += [last.eq(0), before.eq(0), signs.eq(0)]
                m.next = "NEAR_PARENT"
        return m
