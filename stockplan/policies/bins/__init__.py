"""Storage bins of limited capacity, with lost sales (Bijvank 2009, chapter 7)."""

from stockplan.policies.bins.levels import (
    BinLevels,
    Bins,
    best_level,
    evaluate_bin,
    least_capacity,
    spreadsheet_level,
)
from stockplan.policies.bins.room import Room, share_room

__all__ = [
    "BinLevels",
    "Bins",
    "Room",
    "best_level",
    "evaluate_bin",
    "least_capacity",
    "share_room",
    "spreadsheet_level",
]
