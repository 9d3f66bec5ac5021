"""Euclidean distances between sets of points."""

import numpy as np

from dmoray.kernels.compiler import Array, Indices, kernel


@kernel
def front_distances(found: Array, true_columns: Array) -> tuple[float, float, float]:
    """Return IGD, IGD+ and GD in one pass. The true front comes transposed, so that the loops vectorise."""
    n_obj, count = true_columns.shape
    nearest, nearest_plus = np.empty(count), np.empty(count)
    square, square_plus = np.empty(count), np.empty(count)
    # Non-negative floats order as their bits do, and only the integer minimum is vectorised.
    square_bits, least = square.view(np.int64), np.empty(1)
    gd = 0.0
    for k in range(count):
        nearest[k] = nearest_plus[k] = np.inf
    for i in range(len(found)):
        for k in range(count):
            square[k] = square_plus[k] = 0.0
        for j in range(n_obj):
            value, column = found[i, j], true_columns[j]
            for k in range(count):
                gap = value - column[k]
                square[k] += gap * gap
                square_plus[k] += gap * gap if gap > 0 else 0.0
        bits = square_bits[0]
        for k in range(count):
            bits = min(bits, square_bits[k])
        for k in range(count):
            nearest[k] = square[k] if square[k] < nearest[k] else nearest[k]
            nearest_plus[k] = square_plus[k] if square_plus[k] < nearest_plus[k] else nearest_plus[k]
        least.view(np.int64)[0] = bits
        gd += np.sqrt(least[0])
    igd, igd_plus = 0.0, 0.0
    for k in range(count):
        igd += np.sqrt(nearest[k])
        igd_plus += np.sqrt(nearest_plus[k])
    return igd / count, igd_plus / count, gd / len(found)


@kernel
def neighbour_distances(points: Array) -> Array:
    """Return each point's Euclidean distance to the nearest other."""
    distance = np.empty(len(points))
    for i in range(len(points)):
        distance[i] = np.inf
        for k in range(i):
            square = 0.0
            for j in range(points.shape[1]):
                square += (points[i, j] - points[k, j]) ** 2
            distance[i], distance[k] = min(distance[i], square), min(distance[k], square)
    for i in range(len(points)):
        distance[i] = np.sqrt(distance[i])
    return distance


@kernel
def neighbours(points: Array, columns: Array, count: int) -> Indices:
    """Return the `count` nearest columns to each point, the nearest first."""
    result, squares = np.empty((len(points), count), np.int64), np.empty(columns.shape[1])
    for i in range(len(points)):
        squares_to(columns, points[i], squares)
        for k in range(count):
            result[i, k] = least_row(squares)
            squares[result[i, k]] = np.inf
    return result


@kernel
def squares_to(columns: Array, point: Array, out: Array) -> None:
    """Set `out` to each column's squared distance from `point`."""
    for k in range(len(out)):
        out[k] = 0.0
    for j in range(len(point)):
        column, value = columns[j], point[j]
        for k in range(len(out)):
            out[k] += (column[k] - value) ** 2


@kernel
def least_row(squares: Array) -> int:
    """Return the first row with the least of some non-negative values."""
    # Non-negative floats order as their bits do, and only the integer minimum is vectorised.
    bits = squares.view(np.int64)
    least = bits[0]
    for k in range(len(bits)):
        least = min(least, bits[k])
    row = 0
    while bits[row] != least:
        row += 1
    return row
