"""Monte Carlo's compiled random numbers, against NumPy value by value and against SciPy in distribution."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from llvmlite import binding
from scipy import stats

import reliab.probability as rp
from reliab.machine_code import polynomials, random_numbers, writing
from reliab.machine_code.random_numbers import WIDTH, BulkGenerator

PACKS = 2048
BLOCK = 2**16
FAMILIES = {
    "normal": (rp.Normal(loc=1, scale=2), stats.norm(1, 2)),
    "lognormal": (rp.Lognormal(log_median=1, log_std=0.4), stats.lognorm(0.4, scale=np.e)),
    "gumbel": (rp.Gumbel(loc=20, scale=2), stats.gumbel_r(20, 2)),
    "weibull": (rp.Weibull(shape=6, scale=3), stats.weibull_min(6, scale=3)),
    "frechet": (rp.Frechet(shape=6, scale=3), stats.invweibull(6, scale=3)),
    "gamma": (rp.Gamma(shape=2.5, scale=3), stats.gamma(2.5, scale=3)),
}


def bulk_of(count):
    return BulkGenerator(np.random.default_rng(0), count)


def numpy_uniforms(bulk, packs):
    """What NumPy's own SFC64 gives from the state of each lane, shaped (packs, lanes)."""
    lanes = []
    for words in bulk._state.T:
        generator = np.random.SFC64()
        generator.state = generator.state | {"state": {"state": words.copy()}}
        lanes.append(((generator.random_raw(packs) >> 12) + 0.5) / 2**52)
    return np.array(lanes).T


def assert_probability(result, exact):
    assert abs(result.pf - exact) < 4 * np.sqrt(exact * (1 - exact) / result.calls)


def test_the_values_are_numpys_bits_through_the_textbook_formulas():
    bulk = bulk_of(PACKS * WIDTH)
    u = numpy_uniforms(bulk, 2 * PACKS)
    radius, angle = np.sqrt(-2 * np.log(u[:PACKS:2])), 2 * np.pi * (u[1:PACKS:2] - 0.5)
    normal = np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=1).ravel()
    np.testing.assert_allclose(bulk.normal()[0], normal, rtol=0, atol=1e-14)
    expected = 3 - 2 * np.log(-np.log(u[PACKS:])).ravel()
    np.testing.assert_allclose(bulk.log_exponential(3, -2)[0], expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize(("bits", "uniform"), [(0, 2.0**-53), (2**64 - 1, 1 - 2.0**-53)])
def test_the_first_and_last_random_word_give_finite_values(bits, uniform):
    def primed():
        bulk = bulk_of(2 * WIDTH)
        bulk._state[:] = np.array([[bits], [0], [1], [0]], np.uint64)
        return bulk

    assert primed().log_exponential(0, 1)[0, 0] == pytest.approx(np.log(-np.log(uniform)), rel=1e-15)
    radius = np.hypot(*primed().normal()[0, ::WIDTH])
    assert radius == pytest.approx(np.sqrt(-2 * np.log(uniform)), rel=1e-15)


@pytest.mark.parametrize("scale", [1e-9, 1, 200, 1e300])
def test_exp_is_numpys_to_the_last_digits_and_through_overflow(scale):
    x = bulk_of(BLOCK).normal(0, scale)
    with np.errstate(over="ignore"):
        expected = np.exp(x)
    np.testing.assert_allclose(bulk_of(BLOCK).normal(0, scale, exp=True), expected, rtol=5e-16, atol=5e-324)


def test_the_plainest_processor_of_its_kind_gives_the_same_bits(monkeypatch):
    def drawn():
        bulk = bulk_of(BLOCK)
        return np.vstack([bulk.normal(0.3, 2, exp=True), bulk.log_exponential(1, 3)])

    def untold():
        raise RuntimeError

    here = drawn()
    monkeypatch.setattr(binding, "get_host_cpu_features", untold)
    plainest = random_numbers._compiled.__wrapped__()
    monkeypatch.setattr(random_numbers, "_compiled", lambda: plainest)
    assert np.array_equal(drawn(), here)


@pytest.mark.parametrize("count", [1, 31, 32, 33])
def test_a_row_of_any_length_is_the_start_of_a_longer_one(count):
    assert bulk_of(count).normal().tolist() == bulk_of(100).normal()[:, :count].tolist()


@pytest.mark.parametrize("name", FAMILIES)
def test_each_family_has_its_probabilities_in_the_middle_and_in_both_tails(name):
    variable, distribution = FAMILIES[name]
    for p in (1e-3, 0.3, 1 - 1e-3):
        problem = rp.Problem(lambda x, limit: x - limit, {"x": variable, "limit": distribution.ppf(p)})
        assert_probability(rp.monte_carlo(problem, samples=8 * BLOCK, seed=1), p)


def test_no_value_depends_on_its_neighbour_its_twin_or_the_next_variable():
    bulk = bulk_of(4 * BLOCK)
    first, second = bulk.normal()[0], bulk.normal()[0]
    twins = first.reshape(-1, 2, WIDTH).swapaxes(0, 1).reshape(2, -1)
    for a, b in [(first[::2], first[1::2]), twins, (first, second)]:
        counts, *_ = np.histogram2d(stats.norm.cdf(a), stats.norm.cdf(b), 16, [(0, 1), (0, 1)])
        assert stats.chisquare(counts.ravel()).pvalue > 1e-4


def test_correlated_variables():
    variables = {"R": rp.Normal(mean=10, std=2), "S": rp.Normal(mean=6, std=1)}
    problem = rp.Problem(lambda R, S: R - S, variables, correlation={("R", "S"): 0.25})
    assert_probability(rp.monte_carlo(problem, samples=4 * BLOCK, seed=1), stats.norm.cdf(-2))


@pytest.mark.parametrize("name", ["gumbel", "weibull", "gamma"])
def test_a_correlated_variable_from_a_table_has_its_orthant_probability(name):
    variable, distribution = FAMILIES[name]
    problem = rp.Problem(
        lambda x, y: np.maximum(x - distribution.median(), y),
        {"y": rp.Normal(mean=0, std=1), "x": variable},
        correlation={("x", "y"): 0.5},
        correlation_kind="normal",
    )
    result = rp.monte_carlo(problem, samples=2 * BLOCK, seed=1)
    assert_probability(result, 1 / 4 + np.arcsin(0.5) / (2 * np.pi))  # Sheppard's formula


@pytest.mark.parametrize("size", [2, 5, 40])
def test_a_long_block_is_correlated_to_its_last_sample(size):
    matrix = 0.4 + 0.6 * np.eye(size)
    variables = {f"x{i}": rp.Normal(mean=0, std=1) for i in range(size)}
    joint = rp.Problem(lambda **x: x["x0"], variables, correlation=matrix)._joint
    u = np.random.default_rng(0).standard_normal((size, 1, 140_001 // size))
    expected = np.einsum("ij,jkl->ikl", np.linalg.cholesky(matrix), u)
    np.testing.assert_allclose(joint.correlate(u), expected, rtol=0, atol=1e-12)


def test_tables_are_compiled_for_large_blocks_and_for_nothing_after_them(monkeypatch):
    sizes, look_up = [], polynomials.look_up
    monkeypatch.setattr(
        polynomials, "look_up", lambda *given: sizes.append(given[-1].size) or look_up(*given)
    )
    problem = rp.Problem(lambda x: x - 2, {"x": FAMILIES["gamma"][0]})
    rp.monte_carlo(problem, samples=5000, seed=1)
    rp.monte_carlo(problem, samples=BLOCK, seed=1)
    rp.monte_carlo(problem, samples=5000, seed=1)
    assert sizes == [BLOCK]


def test_threads_that_ask_at_once_share_one_compilation():
    @writing.compiled_once
    def code(terms):
        time.sleep(0.05)
        return object()

    with ThreadPoolExecutor(4) as pool:
        first, second, third, other = pool.map(code, [6, 6, 6, 7])
    assert first is second is third is not other


def test_a_variable_that_depends_on_another():
    variables = {"m": rp.Normal(mean=2, std=0.6), "x": rp.Conditional(lambda m: rp.Normal(mean=m, std=0.8))}
    result = rp.monte_carlo(rp.Problem(lambda x: x, variables), samples=4 * BLOCK, seed=1)
    assert_probability(result, stats.norm.cdf(-2))


@pytest.mark.parametrize("others", [0, 16])  # with many variables, several problems share a block
def test_a_problem_gives_the_same_count_alone_and_in_a_batch_on_threads(others):
    def problem(mean):
        variables = {"R": rp.Lognormal(mean=mean, cov=0.2), "S": rp.Gumbel(mean=4 / mean, cov=0.3)}
        variables |= {f"x{i}": rp.Normal(mean=0, std=1) for i in range(others)}
        return rp.Problem(lambda R, S, **_: R - S, variables)

    means, options = np.array([2.0, 2.5, 3.0]), {"samples": BLOCK + 40_001, "seed": 1}
    alone = [rp.monte_carlo(problem(mean), workers=1, **options).pf for mean in means]
    assert rp.monte_carlo(problem(means), workers=2, **options).pf.tolist() == alone


@pytest.mark.parametrize("samples", [2000, BLOCK])
@pytest.mark.parametrize("name", FAMILIES)
def test_a_subclass_is_drawn_by_its_own_transform(name, samples):
    variable, distribution = FAMILIES[name]

    class Shifted(type(variable)):
        def from_u(self, u):
            return super().from_u(u) + 100

    shifted = Shifted(mean=variable.mean, std=variable.std)
    problem = rp.Problem(lambda x: x - 100 - distribution.ppf(0.3), {"x": shifted})
    assert_probability(rp.monte_carlo(problem, samples=samples, seed=1), 0.3)


def test_a_subclass_that_draws_for_itself_does_so_in_large_blocks_too():
    shapes = []

    class Own(rp.Normal):
        def draw(self, generator, shape):
            shapes.append(shape)
            return super().draw(generator, shape)

    rp.monte_carlo(rp.Problem(lambda x: x, {"x": Own(mean=1, std=1)}), samples=BLOCK, seed=1)
    assert shapes == [(1, BLOCK)]


def test_only_large_blocks_ask_for_machine_code_and_do_without_where_it_is_forbidden(monkeypatch):
    asked = []

    def forbidden():
        asked.append(True)
        raise OSError("cannot allocate executable memory")

    monkeypatch.setattr(binding, "check_jit_execution", forbidden)
    monkeypatch.setattr(writing, "can_compile", writing.can_compile.__wrapped__)
    monkeypatch.delattr(random_numbers, "_compiled")
    monkeypatch.delattr(polynomials, "_compiled")
    problem = rp.Problem(lambda x, y: x + 0 * y, {"x": rp.Normal(mean=1, std=1), "y": FAMILIES["gamma"][0]})
    rp.monte_carlo(problem, cov=0.01, seed=1)
    assert not asked
    assert_probability(rp.monte_carlo(problem, samples=BLOCK, seed=1), stats.norm.cdf(-1))
    assert asked
