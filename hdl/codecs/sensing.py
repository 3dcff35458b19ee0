"""Compressed sensing: each window of each lead becomes its product with a matrix."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from haarbeat.hdl.codecs.payloads import SYMBOL, fold, trailer
from haarbeat.hdl.codecs.sensing_matrix import SensingMatrix
from haarbeat.hdl.codecs.tracker import RiceTracker
from haarbeat.hdl.parts.logic import delayed
from haarbeat.hdl.parts.memory import ram
from haarbeat.hdl.streams import SAMPLE, settings_layout
from haarbeat.spec.codecs import sensing as k
from haarbeat.spec.codecs.blocks import TRAILER_FAULT_BITS, VALUE_BITS
from haarbeat.spec.config import BuildConfig
from haarbeat.spec.registers.sensing import sensing_registers


class SensingEncoder(wiring.Component):
    """Adds each sample to the sums of its column's non-zero rows. No sample is stored.

    Samples come lead by lead in turn. The sums have 26 bits, which no input can overflow. After
    512 samples of each lead they go out, rounded by `shift` bits, and 16 such windows make a
    block. The settings are read at the first sample.

    A sample takes SAMPLE_CYCLES and one for each non-zero. A sum takes `shift` + 5 cycles, or
    more if `o` waits. Two block RAMs for each lead of the build, and no multiplier.
    """

    SAMPLE_CYCLES = 5

    i: stream.Interface
    o: stream.Interface
    settings: Any
    idle: Signal

    def __init__(self, config: BuildConfig) -> None:
        self._leads = config.sensing_leads
        super().__init__(
            {
                "i": In(stream.Signature(SAMPLE)),
                "o": Out(stream.Signature(SYMBOL)),
                "settings": In(settings_layout(sensing_registers(config))),
                "idle": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.matrix = matrix = SensingMatrix(self.settings.shape())
        m.submodules.tracker = tracker = RiceTracker(1, k.MEMORY_BITS)
        m.submodules.sums = sums = ram(k.SUM_BITS, self._leads * k.MAX_ROWS)
        write, read = sums.write_port(), sums.read_port()
        sample, symbol = self.i.payload, self.o.payload

        design: Any = Signal(self.settings.shape(), reset_less=True)
        position = Signal(range(k.BLOCK_WINDOWS * k.WINDOW), init=k.BLOCK_WINDOWS * k.WINDOW - 1)
        lead = Signal(range(self._leads))
        row = Signal(k.ROW_BITS)  # Of the sum that goes out.
        faults = Signal(TRAILER_FAULT_BITS)
        primed, window_open, block_open = Signal(), Signal(), Signal()
        folded = Signal(k.SUM_BITS, reset_less=True)
        shifts = Signal.like(design.sensing_shift, reset_less=True)
        escape = Signal(reset_less=True)
        fetch, clear = Signal(), Signal()

        last_lead = lead + 1 == design.sensing_leads if len(lead) else Const(1)
        next_lead = lead.eq(Mux(last_lead, 0, lead + 1))

        # A sum is read in one cycle and written in the next. It starts from half a step.
        adding = Signal()
        negative = delayed(m, matrix.negative, "negative", matrix.valid)
        term = Mux(negative, ~sample.value, sample.value)
        half = Cat(design.sensing_shift == n for n in range(1, 1 << len(shifts)))
        m.d.sync += adding.eq(matrix.valid)
        m.d.comb += [
            matrix.design.eq(design),
            matrix.column.eq(position),
            read.addr.eq(Cat(Mux(fetch, row, matrix.row), lead)),
            read.en.eq(fetch | matrix.valid),
            write.addr.eq(Cat(delayed(m, read.addr[: k.ROW_BITS], "written", read.en), lead)),
            write.en.eq(clear | adding),
            write.data.eq(Mux(clear, half, read.data.as_signed() + term + negative)),
            tracker.value.eq(symbol.value),
        ]

        def offer(then: str, **fields: Any) -> None:
            m.d.comb += [self.o.valid.eq(1), *(symbol[n].eq(v) for n, v in fields.items())]
            with m.If(self.o.ready):
                m.next = then

        with m.FSM():
            with m.State("idle"):
                m.d.comb += self.idle.eq(~self.i.valid)
                with m.If(~self.i.valid):
                    pass
                with m.Elif(~primed):
                    m.d.sync += design.eq(self.settings)
                    m.next = "fetch"
                with m.Elif(~sample.final):
                    m.d.comb += matrix.start.eq(1)
                    m.d.sync += [window_open.eq(1), block_open.eq(1)]
                    m.d.sync += [
                        position.eq(position + (lead == 0)),
                        faults.eq(faults | sample.faults),
                    ]
                    m.next = "add"
                with m.Elif(window_open):
                    m.d.sync += lead.eq(0)
                    m.next = "fetch"
                with m.Elif(block_open):
                    m.next = "close"
                with m.Else():
                    m.d.comb += self.i.ready.eq(1)
            with m.State("add"), m.If(matrix.last):
                m.next = "take"
            with m.State("take"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += next_lead
                m.next = "idle"
                with m.If(last_lead & matrix.column.all()):
                    m.next = "fetch"

            with m.State("fetch"):
                m.d.comb += [fetch.eq(1), matrix.rewind.eq(1)]
                m.next = "load"
            with m.State("load"):
                m.d.comb += clear.eq(1)
                m.d.sync += [folded.eq(fold(read.data)), shifts.eq(0)]
                m.next = "next"
                with m.If(primed):
                    m.next = "shift"
            with m.State("shift"):
                with m.If(shifts == design.sensing_shift):
                    m.d.sync += escape.eq(folded[VALUE_BITS:].any() | folded[:VALUE_BITS].all())
                    m.next = "value"
                with m.Else():
                    m.d.sync += [folded[1:].eq(folded[2:]), shifts.eq(shifts + 1)]
            with m.State("value"):
                m.d.comb += tracker.learn.eq(self.o.ready)
                offer("next", value=Mux(escape, k.ESCAPE, folded), width=tracker.width, rice=1)
                with m.If(self.o.ready & escape):
                    m.next = "low"
            with m.State("low"):
                offer("high", value=folded, width=VALUE_BITS)
            with m.State("high"):
                offer("next", value=folded[VALUE_BITS:], width=k.SUM_BITS - VALUE_BITS)
            with m.State("next"):
                m.d.sync += row.eq(row + 1)
                m.next = "fetch"
                with m.If(row + 1 == design.sensing_measurements):
                    m.d.sync += [row.eq(0), next_lead]
                    with m.If(last_lead):
                        m.d.sync += [primed.eq(1), window_open.eq(0)]
                        m.next = "idle"
                        with m.If(primed & position.all()):
                            m.next = "close"
            with m.State("close"):
                m.d.comb += tracker.forget.eq(1)
                offer("idle", value=trailer(position, faults), end=1)
                with m.If(self.o.ready):
                    m.d.sync += [faults.eq(0), block_open.eq(0)]
        return m
