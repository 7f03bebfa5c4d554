"""One run of the receiver over a recording, as `wimaxbr detect` makes it."""

import contextlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from wimaxbr.blocks import run_flowgraph
from wimaxbr.flowgraphs.receiver import Receiver
from wimaxbr.io import Recording
from wimaxbr.io.detections import AnnotationWriter, CsvWriter, SymbolWriter, check_outputs
from wimaxbr.io.figure_file import FigureFile
from wimaxbr.io.files import PathLike
from wimaxbr.io.recording.damage_report import DamageReport
from wimaxbr.io.recording.overview import Overview
from wimaxbr.io.recording.replay import Replay

Record = dict[str, Any]
_WRITERS: dict[str, Any] = {
    "csv": CsvWriter,
    "annotations": AnnotationWriter,
    "symbols": SymbolWriter,
}


@dataclass
class Totals:
    """`skipped` counts frames between the first and the last that could not be given at all."""

    frames: int = 0
    detected: int = 0
    invalid: int = 0
    skipped: int = 0
    causes: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Outputs:
    """Files to write. None may be the recording's own or one of `other_inputs`."""

    csv: PathLike | None = None
    annotations: PathLike | None = None
    other_inputs: Iterable[PathLike] = ()
    symbols: PathLike | None = None
    plot: PathLike | None = None


class RecordingRun:
    """Calls `on_frame` with each record of the detector block. `totals` is always up to date."""

    def __init__(
        self, detector: str, phase: str, outputs: Outputs, warn: Callable[[str], None]
    ) -> None:
        self._detector, self._phase, self._outputs, self._warn = detector, phase, outputs, warn
        self.totals = Totals()

    def run(
        self, recording: Recording, on_frame: Callable[[Record], None], poll: Callable[[], None]
    ) -> bool:
        """Returns whether a signal ended it. `poll` is called several times a second."""
        totals, report = self.totals, DamageReport(recording, self._warn)
        with contextlib.ExitStack() as files:
            sinks = [*self._writers(recording, files), on_frame, report.add]
            plot = self._outputs.plot
            picture = None if plot is None else files.enter_context(FigureFile(plot))
            replay = Replay(recording, self._warn)
            chunks = replay.chunks()
            if picture is not None:
                overview = Overview(recording.profile)
                sinks.append(overview.add)
                chunks = overview.watch(chunks)

            def on_detection(record: Record) -> None:
                replay.note_frame(record["frame_start"])
                for sink in sinks:
                    sink(record)
                totals.frames += 1
                totals.detected += len(record["codes"])
                totals.skipped = record["frame"] + 1 - totals.frames
                if not record["valid"]:
                    totals.invalid += 1
                    totals.causes = dict(report.causes)

            receiver = Receiver(
                chunks,
                recording.profile,
                on_detection,
                self._detector,
                self._phase,
                replay.frame_start,
                recording.rate_hz,
                with_symbols=self._outputs.symbols is not None,
                is_piped=recording.expected_samples is None,
            )
            interrupted = run_flowgraph(receiver, poll, recording.interrupt)
            if picture is not None and totals.frames:
                picture.save(overview.draw(recording.paths[0].name, self._detector))
        report.finish()
        if not interrupted:
            replay.finish()
        if totals.skipped:
            self._warn(f"skipped frames: {totals.skipped}, for a gap or a missing preamble")
        return interrupted

    def _writers(
        self, recording: Recording, files: contextlib.ExitStack
    ) -> list[Callable[[Record], None]]:
        paths = {
            name: path
            for name in (*_WRITERS, "plot")
            if (path := getattr(self._outputs, name)) is not None
        }
        check_outputs(
            {f"--{name}": path for name, path in paths.items()},
            [*recording.paths, *self._outputs.other_inputs],
        )
        return [
            files.enter_context(writer(paths[name], recording)).write
            for name, writer in _WRITERS.items()
            if name in paths
        ]
