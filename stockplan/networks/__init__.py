"""Stock in trees of locations, where a warehouse that runs short delays its outlets."""
