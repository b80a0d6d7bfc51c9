"""dense_quadratic() of workloads/quadratic.R for DAQP, as an affine variational inequality."""

import sys
import timeit

import daqp
import numpy as np

numbers = np.fromfile(sys.argv[1])
size = int(numbers[0])


def take(*shape):
    """The next array of the file, which R wrote by columns."""
    global numbers
    count = int(np.prod(shape))
    values, numbers = numbers[:count], numbers[count:]
    return np.ascontiguousarray(values.reshape(shape, order="F"))


_, m, q, a, b = take(1), take(size, size), take(size), take(size // 2, size), take(size // 2)
# DAQP takes the bounds on x ahead of those on A x.
upper = np.concatenate([np.ones(size), b])
lower = np.concatenate([-np.ones(size), np.full_like(b, -1e30)])


def solve():
    return daqp.solve(m, q, a, upper, lower, is_avi=True)[0]


seconds = []
while sum(seconds) < 1:
    seconds.append(timeit.timeit(solve, number=1))
np.concatenate([[min(seconds)], solve()]).tofile(sys.argv[1])
