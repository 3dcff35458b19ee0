"""The memory that holds the mesh, and then its transform."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from haarbeat.hdl.parts.logic import select
from haarbeat.hdl.parts.memory import ram
from haarbeat.hdl.spectrum.payloads import DATA
from haarbeat.spec.config import BuildConfig
from haarbeat.spec.mesh import Mesh


def lanes(mesh: Mesh) -> wiring.Member:
    """A block's ports on the real and the imaginary lane. Data comes a cycle after `read`."""
    address = range(mesh.points)
    port = {
        "read": Out(1),
        "read_address": Out(address),
        "read_data": In(DATA),
        "write": Out(1),
        "write_address": Out(address),
        "write_data": Out(DATA),
    }
    return Out(wiring.Signature(port)).array(2)


def selected_word(ports: list[Any], lane: Value, active: Value) -> Value:
    """One lane's data. It is zero unless `active`, so that other blocks' reads stir nothing."""
    return Mux(active, Mux(lane, ports[1].read_data, ports[0].read_data), 0)


class MeshMemory(wiring.Component):
    """Two RAMs, real and imaginary, shared by the blocks that fill, transform and read the mesh.

    `transforming` and `reading` say whose turn it is; with neither, it is the filler's. While
    `clear` is high the approximation band is zeroed, and with `keep_detail` the other too,
    until `cleared` rises. No address may be read in the cycle that writes it.

    Cycles: one for each point cleared. Memory: 2 by 512 words (1,024 for long windows).
    """

    filler: list[Any]
    transformer: list[Any]
    reader: list[Any]
    transforming: Signal
    reading: Signal
    keep_detail: Signal
    clear: Signal
    cleared: Signal

    def __init__(self, config: BuildConfig) -> None:
        self._mesh = mesh = Mesh(config)
        users = {name: lanes(mesh).flip() for name in ("filler", "transformer", "reader")}
        controls = {name: In(1) for name in ("transforming", "reading", "keep_detail", "clear")}
        super().__init__({**users, **controls, "cleared": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        mesh = self._mesh

        sweep = Signal(range(mesh.points + 1), reset_less=True)
        clearing = self.clear & ~self.cleared
        m.d.comb += self.cleared.eq(Mux(self.keep_detail, sweep[-1], sweep[mesh.fft_stages]))
        with m.If(~self.clear):
            m.d.sync += sweep.eq(0)
        with m.Elif(clearing):
            m.d.sync += sweep.eq(sweep + 1)

        users = zip(self.filler, self.transformer, self.reader, strict=True)
        for name, (filler, transformer, reader) in zip(("real", "imaginary"), users, strict=True):
            m.submodules[name] = store = ram(DATA, mesh.points)
            write, read = store.write_port(), store.read_port()
            others_read = Mux(self.reading, reader.read_address, filler.read_address)
            others_write = Mux(clearing, sweep, filler.write_address)
            m.d.comb += [
                read.en.eq(filler.read | transformer.read | reader.read),
                read.addr.eq(Mux(self.transforming, transformer.read_address, others_read)),
                write.en.eq(clearing | filler.write | transformer.write),
                write.addr.eq(Mux(self.transforming, transformer.write_address, others_write)),
                write.data.eq(
                    select(
                        (filler.write, filler.write_data),
                        (self.transforming, transformer.write_data),
                    )
                ),
            ]
            m.d.comb += [user.read_data.eq(read.data) for user in (filler, transformer, reader)]
        return m
