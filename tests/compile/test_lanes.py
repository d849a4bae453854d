import numpy as np
import pytest

import projkit as pk
from projkit.lanes import WIDTH, compiled, tile, total, where
from projkit.testing import check_constraint


def test_lanes_come_with_a_plain_import(spawn):
    script = "import projkit\n@projkit.lanes.inline\ndef f(): return 1\nprint(f())"
    assert spawn("-c", script).communicate()[0] == "1\n"


def test_where_chooses_between_two_numbers():
    def project(x, weights, out, constants):
        for slot in range(len(x)):
            out[slot] = where(x[slot] > 0.5, 1.0, 0.0)

    bits = type("Bits", (pk.sets.Values,), {"kernel": lambda self: pk.Kernel(project)})
    check_constraint(bits(pk.Variables().add("v", (3, 2)), [0, 1]))


def test_a_scratch_tile_of_a_computed_size_gets_advice_on_that():
    from projkit._compile.kernels import LanesKernel
    from projkit.lanes import scratch

    def project(x, weights, out, constants):
        rows = scratch(x, len(x) * len(x))
        rows[0] = x[0]
        out[0] = rows[0]

    with pytest.raises(pk.ProjectionError, match="rows of a scratch tile must be"):
        LanesKernel("Mine", pk.Kernel(project), "float32")


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_compiled_code_reads_and_writes_an_array_as_a_tile(dtype):
    @compiled
    def double(numbers, start):
        rows, result = tile(numbers, start), 0.0
        for row in range(len(rows)):
            rows[row] = 2 * rows[row]
            result += total(rows[row])
        return result

    numbers = np.arange(3 * WIDTH, dtype=dtype)
    wanted = numbers * np.repeat([1, 2, 1], [3, 2 * WIDTH, WIDTH - 3])
    assert double(numbers.reshape(3, -1), 3) == wanted[3 : 3 + 2 * WIDTH].sum()
    assert (numbers == wanted).all()
