"""What a technician's van should carry (Bijvank 2009, chapter 3).

A tour starts with n_i units of part i and is not restocked until it ends. A job needs j units of
part i with the chance p_i(j), independently of other parts and jobs. It is finished only if every
part is there in full; otherwise it takes nothing and costs a return visit. The job fill rate is
the expected number of finished jobs over the expected number of jobs.
"""

from stockplan.assortments.repair_kit.choice import Kit, cheapest_kit, fullest_kit, least_cost_kit
from stockplan.assortments.repair_kit.greedy import greedy_path, quantity_ladders
from stockplan.assortments.repair_kit.history import JobHistory
from stockplan.assortments.repair_kit.needs import Needs, exact_job_fill_rate, job_fill_rate

__all__ = [
    "JobHistory",
    "Kit",
    "Needs",
    "cheapest_kit",
    "exact_job_fill_rate",
    "fullest_kit",
    "greedy_path",
    "job_fill_rate",
    "least_cost_kit",
    "quantity_ladders",
]
