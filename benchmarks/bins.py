"""CPU time of the bin model for generated items, and how good its searched levels are."""

import time

import numpy as np

from stockplan.policies.bins import Bins, best_level, evaluate_bin, least_capacity, share_room

ITEMS = 200


def timed(function, *args, **keywords):
    start = time.process_time()
    return function(*args, **keywords), time.process_time() - start


def main():
    random = np.random.default_rng(1)
    _, first = timed(best_level, Bins(demand_mean=1, lead_time=0), capacity=2)
    print(f"first call: {first:.1f} s")
    for name, means, lead_times in (
        ("0.1 to 30 a review, lead time within it", (0.1, 30), (0, 1)),
        ("0.1 to 30 a review, lead time 1 to 4 reviews", (0.1, 30), (1, 4)),
        ("300 to 100,000 a review, lead time within it", (300, 1e5), (0, 1)),
        ("30 to 3,000 a review, lead time 1 to 4 reviews", (30, 3000), (1, 4)),
    ):
        mean = np.exp(random.uniform(*np.log(means), ITEMS))
        bins = Bins(
            demand_mean=mean,
            demand_variance=mean * random.choice([1, 3], ITEMS),
            lead_time=random.uniform(*lead_times, ITEMS),
        )
        sized, sizing = timed(least_capacity, bins, target_fill_rate=0.95)
        best, choosing = timed(best_level, bins, capacity=np.ceil(0.8 * sized.capacity))
        missed = []
        for item in range(10):
            capacity = best.capacity[item]
            points = np.unique(np.linspace(0, capacity - 1, 150).round())
            every = evaluate_bin(bins.take([item]), capacity=capacity, reorder_point=points)
            missed.append(every.fill_rate.max() - best.fill_rate[item])
        print(
            f"{name}: best level {1000 * choosing / ITEMS:.2f} ms, least capacity "
            f"{1000 * sizing / ITEMS:.2f} ms; a full scan gains {100 * max(missed):.3f} points"
        )
    bins = Bins(demand_mean=np.exp(random.uniform(-2, 3, ITEMS)), lead_time=0.25)
    sizes = {
        "units_per_bin": random.integers(1, 6, ITEMS),
        "space_per_bin": random.uniform(1, 3, ITEMS),
    }
    for greedy in (False, True):
        room, seconds = timed(share_room, bins, space=6 * ITEMS, **sizes, greedy=greedy)
        print(f"room, {greedy=}: {room.fill_rate:.4%}, optimal {room.optimal}, {seconds:.1f} s")


if __name__ == "__main__":
    main()
