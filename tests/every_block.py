"""Takes each public block through a lock, a restart, odd values and a Head. Run as a program.

A new block is found by itself, and fed zeros. Add it to `FEEDS` if it needs tags or a signal.
"""

import faulthandler
import inspect
import itertools
import logging
import sys
import time

import numpy as np
from gnuradio import blocks, gr, wimaxbr
from PyQt5 import QtWidgets

from wimaxbr.io import RecordingWriter

FRAME = wimaxbr.Profile().frame_samples
BASE_STATION, SUBSCRIBER = "base_station", "subscriber"
# For each input, the node, and the output of its part, that the block is tapped on to.
FEEDS = {
    "br_extractor": (BASE_STATION, [("demodulator", 0)]),
    "preamble_transmitter": (BASE_STATION, [("demodulator", 0)]),
    "grant_scheduler": (BASE_STATION, [("detector", 0), ("demodulator", 1)]),
    "downlink_transmitter": (BASE_STATION, [("scheduler", 0)]),
    "scorer": (BASE_STATION, [("detector", 0)]),
    "bursts_to_stream": (BASE_STATION, [("transmitter", 0)]),
    "pre_equaliser": (SUBSCRIBER, [("estimator", 0)]),
    "request_agent": (SUBSCRIBER, [("pre_equaliser", 0), ("decoder", 0)]),
    "br_modulator": (SUBSCRIBER, [("agent", 0)]),
}
ON_THE_AIR = ("sim_radio_source", "sim_radio_sink", "crowd")


def public_blocks():
    named = {name: getattr(wimaxbr, name) for name in wimaxbr.__all__}
    return {
        name: kind
        for name, kind in named.items()
        if isinstance(kind, type) and issubclass(kind, gr.hier_block2 | gr.gateway.gateway_block)
    }


def base_station_parts():
    parts = {
        "demodulator": wimaxbr.ofdm_demodulator(),
        "extractor": wimaxbr.br_extractor(),
        "detector": wimaxbr.amp_detector(),
        "scheduler": wimaxbr.grant_scheduler(),
        "transmitter": wimaxbr.downlink_transmitter(),
    }
    wires = [*itertools.pairwise(parts.values())]
    return parts, [*wires, ((parts["demodulator"], 1), (parts["scheduler"], 1))]


def subscriber_parts():
    parts = {
        "synchroniser": wimaxbr.preamble_synchroniser(),
        "estimator": wimaxbr.cfr_estimator(),
        "pre_equaliser": wimaxbr.pre_equaliser(),
        "agent": wimaxbr.request_agent(),
    }
    wires, decoder = [*itertools.pairwise(parts.values())], wimaxbr.control_decoder()
    wires += [(parts["estimator"], decoder, (parts["agent"], 1))]
    wires += [((parts["synchroniser"], 1), (decoder, 1))]
    return {**parts, "decoder": decoder}, wires


def made(name, kind, air):
    """With every whole number given as a float."""
    given = {
        "air": air,
        "chunks": ((n * FRAME, np.zeros(FRAME, np.complex64)) for n in itertools.count()),
        "path": "written" if name == "recorder" else "long.sigmf-meta",
        "simulated": True,  # Or a subscriber that hears nothing would send nothing.
        "stations": 1.0,
        "channel_outputs": True,
    }
    parameters = inspect.signature(kind).parameters
    keywords = {key: float(p.default) for key, p in parameters.items() if type(p.default) is int}
    return kind(**{**keywords, **{key: given[key] for key in given.keys() & parameters.keys()}})


class Rig(gr.top_block):
    """`counter` is a Head after the block's first output, or else before its first input."""

    def __init__(self, name, kind, head_items=2**60):
        super().__init__()
        air = wimaxbr.Air()
        self.block, self.kept = made(name, kind, air), []
        inputs, outputs = self.block.input_signature(), self.block.output_signature()
        if name in ON_THE_AIR:
            feeds = self._cell(name, air)
        elif name in FEEDS:
            feeds = self._node(*FEEDS[name])
        else:
            sizes = map(inputs.sizeof_stream_item, range(inputs.min_streams()))
            feeds = [self._zeros(size) for size in sizes]
        if outputs.max_streams():
            size = outputs.sizeof_stream_item(0)
            self.counter, self.enough = blocks.head(size, head_items), 3
            self.connect(self.block, self.counter, blocks.null_sink(size))
        else:
            sizes = [inputs.sizeof_stream_item(port) for port in range(len(feeds))]
            heads = [blocks.head(size, head_items) for size in sizes]
            for feed, head in zip(feeds, heads, strict=True):
                self.connect(feed, head)
            # More than the buffer before a sink can hold.
            feeds, self.counter, self.enough = heads, heads[0], 2 * max(2**16 // sizes[0], 2)
        for port, feed in enumerate(feeds):
            self.connect(feed, (self.block, port))
        for port in range(1, outputs.max_streams()):
            self.connect((self.block, port), blocks.null_sink(outputs.sizeof_stream_item(port)))

    def _zeros(self, size):
        """At no more than a radio's rate, or a live node would shed it all."""
        throttle = blocks.throttle(size, 200 * FRAME if size == 8 else 20_000)
        throttle.set_max_noutput_items(FRAME if size == 8 else 100)
        self.connect(blocks.null_source(size), throttle)
        return throttle

    def _node(self, node, taps):
        parts, wires = base_station_parts() if node == BASE_STATION else subscriber_parts()
        first, self.kept = next(iter(parts.values())), parts
        last = parts["transmitter" if node == BASE_STATION else "agent"]
        drain = blocks.null_sink(last.output_signature().sizeof_stream_item(0))
        for wire in [(blocks.null_source(8), first), *wires, (last, drain)]:
            self.connect(*wire)
        return [(parts[part], port) for part, port in taps]

    def _cell(self, name, air):
        source, sink, crowd = (
            self.block if other == name else made(other, getattr(wimaxbr, other), air)
            for other in ON_THE_AIR
        )
        node = wimaxbr.base_station()
        self.kept = source, node, sink, crowd
        self.connect(source, node, *[sink] * (sink is not self.block))
        for port in (0, 1) if crowd is not self.block else ():
            self.connect((crowd, port), blocks.null_sink(8 * air.profile.fft_size))
        return [node] * (sink is self.block)

    def await_progress(self):
        while self.counter.nitems_written(0) < self.enough:
            time.sleep(0.002)


def refuses_quietly(block):
    """Every setter of ours logs a bad value."""
    ours = [base for base in type(block).__mro__ if base.__module__.startswith("wimaxbr")]
    names = {name for base in ours for name in vars(base) if name.startswith("set_")}
    for name in names - {"set_processor_affinity"}:
        if "output_buffer" in name and not block.output_signature().max_streams():
            continue
        heard.clear()
        getattr(block, name)(float("nan"))
        assert any(name in message for message in heard), f"{name} took a NaN in silence"


def try_out(name, kind):
    rig = Rig(name, kind)
    if rig.block.output_signature().max_streams():
        rig.block.set_min_output_buffer(500_000.0)
        rig.block.set_max_output_buffer(1.0)
    rig.start()
    rig.await_progress()
    rig.lock()
    rig.unlock()
    rig.await_progress()
    refuses_quietly(rig.block)
    rig.stop()
    rig.wait()
    rig.start()
    rig.await_progress()
    rig.stop()
    rig.wait()
    rig = Rig(name, kind, head_items=3)
    rig.run()
    assert rig.counter.nitems_written(0) == 3


class Heard(logging.Handler, list):
    __hash__ = object.__hash__

    def emit(self, record):
        self.append(record.getMessage())


if __name__ == "__main__":
    application, heard = QtWidgets.QApplication([]), Heard()
    logging.getLogger("wimaxbr").addHandler(heard)
    with RecordingWriter("long", wimaxbr.Profile(), 2.3e9) as writer:
        writer.write(np.random.default_rng(0).normal(size=2 * FRAME).view(complex), 0)
    with open("long.sigmf-data", "ab") as samples:
        samples.truncate(2**36)  # A hole, which takes no room on the disk.
    for name, kind in public_blocks().items():
        if name in (sys.argv[1:] or [name]):
            faulthandler.dump_traceback_later(40, exit=True)
            print("trying", name, flush=True)
            try_out(name, kind)
            print("passed", name, flush=True)
