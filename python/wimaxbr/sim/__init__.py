"""Simulated channels, radios and traffic."""

from wimaxbr.sim.air import Air, SimRadio
from wimaxbr.sim.cell import Cell
from wimaxbr.sim.channels.fading import FadingChannel
from wimaxbr.sim.crowd import Crowd
from wimaxbr.sim.scenario import Scenario

__all__ = ["Air", "Cell", "Crowd", "FadingChannel", "Scenario", "SimRadio"]
