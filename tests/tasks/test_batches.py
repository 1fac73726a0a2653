from hypothesis import given
from hypothesis import strategies as st

from tasks.batches import batches


def test_a_few_groups_get_a_task_each():
    assert batches([1000, 1, 1], most=3) == [slice(0, 1), slice(1, 2), slice(2, 3)]


@given(st.lists(st.integers(1, 5000), max_size=300), st.integers(1, 20))
def test_batches_hold_every_group_once_in_order_and_share_the_work(sizes, most):
    cuts = batches(sizes, most)
    numbers = list(range(len(sizes)))
    assert [number for cut in cuts for number in numbers[cut]] == numbers
    assert len(cuts) <= most
    for cut in cuts:
        assert sizes[cut]
        assert sum(sizes[cut][:-1]) <= sum(sizes) / most
