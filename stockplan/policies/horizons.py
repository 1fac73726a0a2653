"""Demand over the two spans that decide a reorder level."""

from dataclasses import dataclass

import numpy as np

from stockplan.arrays import Floats


@dataclass(frozen=True)
class Horizons:
    """Demand over the lead time, and over the cover: lead time plus review.

    Means and variances are per day, averaged over their span, so they exist for a span of zero.
    They leave out the variation of the lead time itself.
    """

    lead_time_days: Floats
    lead_time_sd_days: Floats
    review_days: Floats
    lead_rate: Floats
    lead_variance_rate: Floats
    cover_rate: Floats
    cover_variance_rate: Floats

    @property
    def cover_days(self) -> Floats:
        return self.lead_time_days + self.review_days

    @property
    def lead_mean(self) -> Floats:
        return self.lead_rate * self.lead_time_days

    @property
    def cover_mean(self) -> Floats:
        return self.cover_rate * self.cover_days

    @property
    def timing_variance(self) -> Floats:
        """What a varying lead time adds when orders keep their order (Axsäter 2006, 5.103)."""
        return np.where(self.lead_time_days > 0, (self.lead_rate * self.lead_time_sd_days) ** 2, 0)

    @property
    def lead_variance(self) -> Floats:
        return self.lead_variance_rate * self.lead_time_days + self.timing_variance

    @property
    def cover_variance(self) -> Floats:
        return self.cover_variance_rate * self.cover_days + self.timing_variance
