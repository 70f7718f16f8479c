"""Sharing a range of work out among threads."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

STRETCHES_PER_THREAD = 8


def share_out(
    work: Callable[[int, int], None], count: int, threads: int, meanwhile: Callable[[], None]
) -> None:
    """Call `work(first, end)` over `range(count)`. The caller does `meanwhile`, and then helps.

    No thread outlives the call, so there is nothing for a fork or a copy to lose.
    """
    if threads == 1:
        meanwhile()
        work(0, count)
        return
    parts = min(threads * STRETCHES_PER_THREAD, count)
    stretches = deque(pairwise(count * part // parts for part in range(parts + 1)))

    def work_off(take: Callable[[], tuple[int, int]]) -> None:
        while True:
            try:
                stretch = take()
            except IndexError:
                return
            work(*stretch)

    with ThreadPoolExecutor(threads - 1) as pool:
        helpers = [pool.submit(work_off, stretches.popleft) for _ in range(threads - 1)]
        meanwhile()
        work_off(stretches.pop)
    for helper in helpers:
        helper.result()
