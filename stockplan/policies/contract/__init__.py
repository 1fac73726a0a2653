"""Order-up-to levels for service that is scored per contract. `levels` has the model."""

from stockplan.policies.contract.any_demand import (
    pmf_fill_rate,
    simulation_search,
    stochastic_approximation,
)
from stockplan.policies.contract.levels import (
    ContractLevel,
    ContractService,
    chance_of_target,
    confidence_level,
    contract_level,
    contract_terms,
    evaluate_contract,
    penalty_level,
)

__all__ = [
    "ContractLevel",
    "ContractService",
    "chance_of_target",
    "confidence_level",
    "contract_level",
    "contract_terms",
    "evaluate_contract",
    "penalty_level",
    "pmf_fill_rate",
    "simulation_search",
    "stochastic_approximation",
]
