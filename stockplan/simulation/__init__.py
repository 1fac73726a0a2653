"""Replay demand through reorder levels."""

from stockplan.simulation.replay import Levels, Replay, simulate

__all__ = ["Levels", "Replay", "simulate"]
