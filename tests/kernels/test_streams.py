import numpy as np

from sym_dist.kernels.cache import cache_folder
from sym_dist.kernels.compile import kernel
from sym_dist.kernels.simd.elementary import exp2
from sym_dist.kernels.simd.streams import draw_seeds, next_bits, open_stream
from sym_dist.kernels.simd.vectors import load, store


@kernel
def fill(seeds, words):
    stream = open_stream(seeds)
    for step in range(len(words)):
        bits, stream = next_bits(stream)
        store(words, 8 * step, bits)


@kernel
def powers(x):
    result = np.empty_like(x)
    for at in range(0, len(x), 16):
        store(result, at, exp2(load(x, at)))
    return result


def test_every_lane_is_numpys_sfc64():
    seeds, words = draw_seeds(np.random.default_rng(1)), np.empty((1000, 8), np.uint64)
    fill(seeds, words)
    for lane in range(8):
        generator = np.random.SFC64()
        generator.state = generator.state | {"state": {"state": seeds[lane::8]}}
        np.testing.assert_array_equal(words[:, lane], generator.random_raw(1000))


def test_exp2_has_its_stated_error():
    x = np.append(np.linspace(-125, 125, 16 * 10_000 - 1), 0).astype(np.float32)
    assert np.abs(powers(x) / np.exp2(x.astype(float)) - 1).max() < 3e-7
    assert powers(x)[-1] == 1


def test_compiled_code_lands_in_the_shared_cache():
    powers(np.zeros(16, np.float32))
    assert list(cache_folder().glob("*/*powers*.nbi"))
