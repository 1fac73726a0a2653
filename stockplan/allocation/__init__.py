"""Pick one point on every item's trade-off curve so that the group's constraint holds."""
