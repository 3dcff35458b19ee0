"""Three ways to run a core, behind one interface: commands in, the same records out."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager

from haarbeat.choices import ENGINES
from haarbeat.errors import HaarbeatError
from haarbeat.spec.commands import Command, Read, Write
from haarbeat.spec.config import BuildConfig
from haarbeat.spec.records import Record, Reply, Status
from haarbeat.spec.registers import register_map
from haarbeat.spec.registers.link import SOURCE_ADDRESS, Source

__all__ = ["ENGINES", "Engine", "EngineError", "open_engine"]


class EngineError(HaarbeatError):
    """An engine cannot run, or its core refused a command."""


class Engine(ABC):
    """A running core. `config` is what it was built with."""

    config: BuildConfig

    def send(self, commands: Iterable[Command]) -> list[Record]:
        """Work the commands off in turn, and return what the core said, less each plain "done".

        Records of one kind keep their order. At a refused command, nothing further is sent.
        """
        said: list[Record] = []
        for command in commands:
            for record in self._run(command):
                if not isinstance(record, Reply):
                    said.append(record)
                elif record.status != Status.DONE:
                    raise EngineError(self._refusal(command, record.status))
        return said

    @abstractmethod
    def _run(self, command: Command) -> list[Record]:
        """Every record up to and including the command's reply."""

    @abstractmethod
    def close(self) -> None:
        """Release what the engine holds."""

    def _refusal(self, command: Command, status: Status | int) -> str:
        if isinstance(command, Read | Write) and status == Status.UNKNOWN_REGISTER:
            return f"this core has no register at address {command.address:#04x}"
        if isinstance(command, Write) and status == Status.OUT_OF_RANGE:
            for register in register_map(self.config):
                if register.address == command.address:
                    limits = f"from {register.minimum} to {register.maximum}"
                    return f"{register.name} must be {limits}, not {command.value}"
        why = status.name.lower().replace("_", " ") if isinstance(status, Status) else status
        return f"the core refused {type(command).__name__}: {why}"


@contextmanager
def open_engine(name: str, config: BuildConfig, port: str | None = None) -> Iterator[Engine]:
    """An engine at time zero, with its default settings, that takes its input from the host.

    A board has the configuration that it was built with, whatever `config` says.
    """
    with closing(_create(name, config, port)) as engine:
        others = (r for r in register_map(engine.config) if r.address != SOURCE_ADDRESS)
        # A live board stops reporting at the first write. The last one restarts it.
        to_host = Write(SOURCE_ADDRESS, Source.HOST.value)
        engine.send([to_host, *(Write(r.address, r.default) for r in others), to_host])
        yield engine


def _create(name: str, config: BuildConfig, port: str | None) -> Engine:
    if name == "model":
        from haarbeat.engines.model import ModelEngine

        return ModelEngine(config)
    if name == "rtl":
        from haarbeat.engines.rtl import RtlEngine

        return RtlEngine(config)
    if name == "board":
        from haarbeat.engines.board import BoardEngine

        return BoardEngine(port)
    raise EngineError(f"there is no engine {name!r}: choose one of {', '.join(ENGINES)}")
