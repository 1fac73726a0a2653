"""Which items to carry, and how many of each: repair kits and rental assortments."""
