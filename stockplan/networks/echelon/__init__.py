"""Multi-echelon methods for normal demand, from Axsäter (2006), chapter 10."""

from stockplan.networks.echelon.batches import optimal_serial_batches, serial_batches
from stockplan.networks.echelon.contracts import buyback_contract, wholesale_contract
from stockplan.networks.echelon.distribution import clark_scarf_distribution
from stockplan.networks.echelon.guaranteed import guaranteed_service
from stockplan.networks.echelon.serial import clark_scarf_serial

__all__ = [
    "buyback_contract",
    "clark_scarf_distribution",
    "clark_scarf_serial",
    "guaranteed_service",
    "optimal_serial_batches",
    "serial_batches",
    "wholesale_contract",
]
