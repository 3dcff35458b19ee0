"""Ways to join streams that `wiring.connect` does not offer."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import stream


def broadcast(m: Module, source: stream.Interface, *sinks: stream.Interface) -> None:
    """Offer each item to every sink, and take it when the last of them has."""
    taken = Signal(len(sinks))
    done = taken | Cat(sink.ready for sink in sinks)
    m.d.comb += source.ready.eq(done.all())
    for index, sink in enumerate(sinks):
        m.d.comb += [sink.valid.eq(source.valid & ~taken[index]), sink.payload.eq(source.payload)]
    with m.If(source.valid):
        m.d.sync += taken.eq(done & ~source.ready.replicate(len(sinks)))


def either(
    m: Module, choose_second: Value, first: stream.Interface, second: stream.Interface
) -> stream.Interface:
    """One of two streams that never offer at once. The choice is steady during an offer."""
    chosen = stream.Signature(first.payload.shape()).create()
    m.d.comb += chosen.valid.eq(first.valid | second.valid)
    m.d.comb += [first.ready.eq(chosen.ready), second.ready.eq(chosen.ready)]
    with m.If(choose_second):
        m.d.comb += chosen.payload.eq(second.payload)
    with m.Else():
        m.d.comb += chosen.payload.eq(first.payload)
    return chosen
