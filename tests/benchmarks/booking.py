"""Booking six weeks of a hospital with surgeons and beds, and changing them."""

from itertools import zip_longest

from tests.benchmarks.beside import RELEASE, both

SIZES = (6, 2500), (14, 6000), (60, 25_000)


def booking(sizes=SIZES):
    """CPU seconds, from reading the stored hospital to storing the change in SQLite."""
    for rooms, size in sizes:
        for now, then in zip_longest(*both("booking", rooms, size)):
            yield {
                "Rooms": rooms,
                "Step": now["step"],
                "CPU, s": f"{now['seconds']:.2f}",
                RELEASE: f"{then['seconds']:.2f}" if then else "stopped",
                "Peak memory, MB": now["megabytes"],
            }
