"""The signal chain: every block that a restart resets, and how they are joined."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from haarbeat.hdl.beats.finders import Finders
from haarbeat.hdl.beats.interval_filter import IntervalFilter
from haarbeat.hdl.codecs.compressor import Compressor
from haarbeat.hdl.codecs.first_lead import FirstLead
from haarbeat.hdl.health.averager import Averager
from haarbeat.hdl.health.eeg import EegAnalyser
from haarbeat.hdl.health.rules import Rules
from haarbeat.hdl.link.taps import BeatReporter, Indicators, TraceReporter
from haarbeat.hdl.parts.plumbing import broadcast, either
from haarbeat.hdl.spectrum.analyser import HrvAnalyser
from haarbeat.hdl.streams import SAMPLE, STEP, UPDATE, WORD, settings_layout
from haarbeat.hdl.wavelet.denoiser import CoefficientReporter, Denoiser
from haarbeat.hdl.wavelet.s_transform import STransform
from haarbeat.hdl.waves.delineator import Delineator
from haarbeat.spec.config import BuildConfig
from haarbeat.spec.registers import register_map


class Chain(wiring.Component):
    """Samples or steps in, a stream of records out for each block that reports.

    To add a block, make it in `__init__`, and list it as a reader of the samples or of the
    events. Its `settings`, `idle` and stream of records `o` are then joined by their names.
    Readers of pairs share one S transform, as deep as the largest of their `levels`. They take
    the pairs at `pairs` if they have that port, and else at `i`. Readers of windows stand in
    a row behind the analyser, and each hands its records on at `passed`.

    `idle` is high when no block has work in hand. `prompt` is high when no block is in a long
    task that lets samples flow meanwhile, so that a short pause in them will make it idle.
    """

    samples: stream.Interface
    steps: stream.Interface
    results: list[stream.Interface]
    settings: Any
    update: Any
    trace: Signal
    number: Signal
    beat: Signal
    lead_off: Signal
    alert: Signal
    prompt: Signal
    idle: Signal

    def __init__(self, config: BuildConfig) -> None:
        self._finder = Finders(config)
        self._filter = IntervalFilter(config)
        self._indicators = Indicators(config)
        self._tracer = TraceReporter()
        self._analyser = HrvAnalyser(config)

        self._sample_readers: dict[str, Any] = {
            "finder": self._finder,
            "indicators": self._indicators,
            "tracer": self._tracer,
        }
        self._event_readers: dict[str, Any] = {
            "beat_reporter": BeatReporter(),
            "analyser": self._analyser,
        }
        self._pair_readers: dict[str, Any] = {}
        self._slow_blocks: list[Any] = [self._analyser]
        if self._finder.levels:
            self._pair_readers["finder"] = self._finder
        if config.has_denoiser:
            readers = (
                self._sample_readers if config.has_undecimated_denoiser else self._pair_readers
            )
            readers["denoiser"] = Denoiser(config)
        if config.coefficients:
            self._pair_readers["coefficient_reporter"] = CoefficientReporter(config)
        if config.eeg:
            eeg = EegAnalyser(config)
            (self._pair_readers if eeg.levels else self._sample_readers)["eeg"] = eeg
            self._slow_blocks.append(eeg)
        if config.codecs:
            self._sample_readers["compressor"] = self._compressor = Compressor(config)
            self._slow_blocks.append(self._compressor)
            if self._compressor.levels:
                self._pair_readers["compressor"] = self._compressor

        if self._pair_readers:
            deepest = max(block.levels for block in self._pair_readers.values())
            self._sample_readers["s_transform"] = STransform(deepest)
        self._blocks = {**self._sample_readers, "filter": self._filter, **self._event_readers}
        self._blocks |= self._pair_readers
        if "sensing" in config.codecs and config.sensing_leads > 1:
            self._blocks["first_lead"] = FirstLead(config)
        if config.waves:
            self._blocks["delineator"] = Delineator(config)
            self._slow_blocks.append(self._blocks["delineator"])
        self._window_readers: dict[str, Any] = {}
        if config.rules:
            self._window_readers["rules"] = Rules(config)
        if config.averaging:
            self._window_readers["averager"] = Averager(config)
        self._blocks |= self._window_readers
        self._slow_blocks += self._window_readers.values()

        outputs = {name: block.o for name, block in self._blocks.items() if hasattr(block, "o")}
        for block in self._window_readers.values():
            outputs["analyser"] = block.passed
        self._reports = [output for output in outputs.values() if output.payload.shape() == WORD]
        super().__init__(
            {
                "samples": In(stream.Signature(SAMPLE)),
                "steps": In(stream.Signature(STEP)),
                "results": Out(stream.Signature(WORD)).array(len(self._reports)),
                "settings": In(settings_layout(register_map(config))),
                "update": In(UPDATE),
                "trace": In(1),
                "number": In(16),
                "beat": Out(1),
                "lead_off": Out(1),
                "alert": Out(1),
                "prompt": Out(1),
                "idle": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for name, block in self._blocks.items():
            m.submodules[name] = block
            if hasattr(block, "settings"):
                names = block.settings.shape().members
                m.d.comb += [block.settings[name].eq(self.settings[name]) for name in names]

        samples, readers = self.samples, dict(self._sample_readers)
        if first_lead := self._blocks.get("first_lead"):
            broadcast(m, samples, readers.pop("compressor").i, first_lead.i)
            samples = first_lead.o
        broadcast(m, samples, *(block.i for block in readers.values()))
        if self._pair_readers:
            taps = (
                getattr(block, "pairs", None) or block.i for block in self._pair_readers.values()
            )
            broadcast(m, self._sample_readers["s_transform"].o, *taps)
        if delineator := self._blocks.get("delineator"):
            wiring.connect(m, self._finder.smooth, delineator.smooth)
            wiring.connect(m, self._finder.steps, delineator.steps)
        found = self._finder.o
        if hasattr(self._blocks.get("compressor"), "steps"):
            found = stream.Signature(STEP).create()
            broadcast(m, self._finder.o, found, self._compressor.steps)
        steps = either(m, found.valid, self.steps, found)
        wiring.connect(m, steps, self._filter.i)
        broadcast(m, self._filter.o, *(block.i for block in self._event_readers.values()))
        self._join_window_readers(m)
        for report, result in zip(self._reports, self.results, strict=True):
            wiring.connect(m, report, wiring.flipped(result))

        idle = Cat(block.idle for block in self._blocks.values() if hasattr(block, "idle"))
        m.d.comb += [
            self._tracer.enable.eq(self.trace),
            self._tracer.number.eq(self.number),
            self._indicators.pulse.eq(self._finder.pulse),
            self.beat.eq(self._indicators.beat),
            self.lead_off.eq(self._indicators.lead_off),
            self.prompt.eq(Cat(block.idle for block in self._slow_blocks).all()),
            self.idle.eq(idle.all()),
        ]
        return m

    def _join_window_readers(self, m: Module) -> None:
        words = self._analyser.o
        for block in self._window_readers.values():
            wiring.connect(m, words, block.i)
            words = block.passed
        if rules := self._window_readers.get("rules"):
            m.d.comb += [rules.update.eq(self.update), self.alert.eq(rules.alert)]
        if averager := self._window_readers.get("averager"):
            steps, ended = self._filter.i, Signal()
            with m.If(steps.valid & steps.ready & steps.payload.final):
                m.d.sync += ended.eq(1)
            m.d.comb += averager.ending.eq(ended & self._filter.idle & self._analyser.idle)
