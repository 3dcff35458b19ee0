"""The QRS detector of Knežević et al. (MECO 2012), on the details of the S transform."""

from typing import Any

from amaranth import Mux, Value

from haarbeat.hdl.beats.pair_finder import BEAT, PairFinder, PairProgram
from haarbeat.hdl.parts.logic import is_sign_extension
from haarbeat.hdl.sequencer.expressions import Condition, Label, Variable
from haarbeat.spec import pair_finders as k
from haarbeat.spec.config import BuildConfig

_DETAIL_BITS = k.LARGEST_DETAIL.bit_length()


class PaperFinder(PairFinder):
    """PAIR in, STEP out. `golden_models.beats.paper_finder` has the rule.

    Details saturate at 15 bits. A beat is reported within 0.2 s, and with no beat a step comes
    each second. After `final` the steps add up to the input's length in whole ticks.

    About 30 cycles a sample. No multiplier. One block RAM of data and one of program.
    """

    def __init__(self, config: BuildConfig) -> None:
        sizes = k.PaperSizes.at(config.sample_rate)
        super().__init__(_PaperProgram(sizes), sizes.grid.level)

    def _value(self, pair: Any) -> Value:
        limit = Mux(pair.detail[-1], ~k.LARGEST_DETAIL, k.LARGEST_DETAIL)
        return Mux(is_sign_extension(pair.detail[_DETAIL_BITS:]), pair.detail, limit)


class _PaperProgram(PairProgram):
    def __init__(self, sizes: k.PaperSizes) -> None:
        super().__init__(sizes)
        self._sizes = sizes
        self._low, self._high = (self._p.variable(k.LARGEST_DETAIL + 1) for _ in range(2))

    def _take(self, value: Variable, blind: Condition) -> None:
        p = self._p
        with p.If(blind):
            p.set(value, 0)
        self._detect(value)
        with p.If(~blind):
            self._learn(value)

    def _detect(self, detail: Variable) -> None:
        p, sizes, done = self._p, self._sizes, Label()
        previous, crossing, armed, resting = p.variables(4)
        with p.If((previous < 0) & (detail >= 0)):
            p.set(crossing, self._now - sizes.delay)
        p.set(previous, detail)
        with p.If(resting.any()):
            p.add(resting, -1)
            p.jump(done)
        with p.If(detail + self._low < 0):
            p.set(armed, sizes.patience)
            p.jump(done)
        p.jump(done, armed.equals(0))
        p.add(armed, -1)
        p.jump(done, detail <= self._high)
        p.set(armed, 0)
        p.set(resting, sizes.refractory)
        self._tell(crossing, BEAT)
        p.label(done)

    def _learn(self, detail: Variable) -> None:
        p, done = self._p, Label()
        items, blocks, lowest, highest, lows, highs = p.variables(6)
        p.at_least(lowest, 0 - detail)
        p.at_least(highest, detail)
        p.add(items, 1)
        p.jump(done, items < self._sizes.block)
        p.add(lows, lowest >> 2)
        p.add(highs, highest >> 2)
        for variable in (items, lowest, highest):
            p.set(variable, 0)
        p.add(blocks, 1)
        p.jump(done, blocks < k.PAPER_BLOCKS)
        self._set_mean(self._low, lows)
        self._set_mean(self._high, highs)
        for variable in (blocks, lows, highs):
            p.set(variable, 0)
        p.label(done)

    def _set_mean(self, mean: Variable, total: Variable) -> None:
        """Divide by repeated subtraction, in large steps and then in small ones."""
        p = self._p
        p.set(mean, 0)
        for step in (64, 1):
            again = p.label()
            with p.If(total >= step * k.PAPER_BLOCKS):
                p.add(total, -step * k.PAPER_BLOCKS)
                p.add(mean, step)
                p.jump(again)
