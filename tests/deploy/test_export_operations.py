"""Every operation gives, in C and in ONNX, what JAX gives."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from export_helpers import library, pointer, session
from jax import lax

from windgym.deploy.c_code import statements
from windgym.deploy.lowering import lower

TRAPS = ("-fsanitize=undefined,float-cast-overflow", "-fsanitize-undefined-trap-on-error")
TABLE = np.random.default_rng(0).normal(size=(4, 5)).astype(np.float32)
VECTOR = jax.ShapeDtypeStruct((6,), jnp.float32)
ORDINARY = np.random.default_rng(1).normal(0, 2, (200, 6)).astype(np.float32)
EDGES = np.random.default_rng(2).choice(np.float32([0, 0.5, -0.5, 1, -1, 2.5, -3, 1e-6]), (200, 6))
NOT_FINITE = np.random.default_rng(3).choice(np.float32([np.nan, np.inf, -np.inf, 1, -2]), (50, 6))
EXTREMES = np.random.default_rng(4).choice(
    np.float32([0, 1, -1, 7, -2.5, 1e9, 2**31, -(2**31), 3e9, 1e18, 1e30, -1e30, np.nan]), (400, 6)
)


def whole(x):
    return (2 * x).astype(jnp.int32)


def elementary(x):
    inside, y = x / (1.5 + jnp.abs(x)), x[::-1]
    return (
        *(f(x) for f in (jnp.sin, jnp.cos, jnp.arctan, jnp.sinh, jnp.cosh, jnp.tanh, jnp.arcsinh)),
        *(f(x) for f in (jnp.exp, jnp.exp2, jnp.cbrt, jnp.square, jnp.floor, jnp.ceil, jnp.round)),
        *(f(x) for f in (lax.round, lax.erf, lax.erfc, jax.nn.sigmoid, jax.nn.softplus)),
        *(f(inside) for f in (jnp.tan, jnp.arcsin, jnp.arccos, jnp.arctanh)),
        *(f(1.5 + x * x) for f in (jnp.log, jnp.log2, jnp.log10, jnp.sqrt, lax.rsqrt, jnp.arccosh)),
        *(1e6 * f(1e-6 * x) for f in (jnp.expm1, jnp.log1p)),
        *(
            jnp.polyval(TABLE[0], x),
            jnp.hypot(x, y),
            jnp.expm1(x),
            jnp.log1p(x * x),
            jnp.arctan2(x, y),
            x % 0.75,
            x**0,
            x**5,
            (1 + x * x) ** -2,
        ),
        *(jnp.abs(x) ** 0.3, 1.5 ** whole(x), jax.nn.elu(x), jax.nn.silu(x), jax.nn.relu(x), -x),
    )


def comparisons(x):
    y = x[::-1]
    return (
        *(x < y, x <= y, x > y, x >= y, x == y, x != y, jnp.isfinite(x), jnp.isnan(x)),
        *((x > 0) & (y > 0), (x > 0) | ~(y > 0), (x > 0) ^ (y > 0), jnp.where(x > y, x > 0, y > 0)),
        *(jnp.maximum(x, y), jnp.minimum(x, y), jnp.clip(x, -1, 1), lax.clamp(-1.0, x, 1.0)),
        *(x.astype(bool), x.max(), x.min(), x.argmax(), x.argmin(), (x > 0).all(), (x > 0).any()),
        whole(x),
    )


def flags(x):
    a, b = x > 0, x[::-1] > 1
    return (
        *(a == b, a != b, a < b, a <= b, a > b, a >= b, jnp.maximum(a, b), jnp.minimum(a, b)),
        *(a.max(), a.min(), a.argmax(), a.sum(), a @ b, a[whole(x[0])]),
    )


def integers(x, dtype):
    """Each result is given in pieces of 16 bits, which a float32 holds exactly."""
    a = x.astype(dtype)
    b, small = a[::-1], whole(x).astype(dtype)
    results = jnp.hstack(
        [
            *(a, a + b, a - b, a * b, -a, jnp.abs(a), jnp.sign(a), a**3, a @ b, a.sum(dtype=dtype)),
            *(lax.div(a, b), lax.rem(a, b), a // b, a % b, a // 3, a % 3, small // b, a < b),
            *(jnp.maximum(a, b), jnp.minimum(a, b), a.astype(jnp.int32).astype(dtype)),
            lax.cond(b[0] > 0, lambda: a[0] // b[0], lambda: a[1]),
        ]
    )
    return [results // 2**low % 2**16 for low in range(0, 8 * a.itemsize, 16)]


def arrays(x):
    square = jnp.outer(x[:4], x[2:])
    cube = jnp.stack([square, square.T + 1])
    return (
        *(
            x[:4] @ TABLE,
            TABLE @ x[:5],
            square @ square,
            x @ x,
            jnp.einsum("bij,bkj->bik", cube, cube),
        ),
        *(cube.sum((0, 2)), x.prod(), jnp.cumsum(square, 1), lax.cummax(x, reverse=True)),
        *(jnp.roll(x, 2), jnp.pad(x, 1, constant_values=7), jnp.tile(x[:2], 2), *jnp.split(x, 2)),
        *(
            x.at[1].set(5),
            x.at[np.array([0, 0, 3])].add(x[3:]),
            x[np.array([5, 0])],
            x[:0],
            TABLE[0],
        ),
    )


def indexing(x):
    n, table, square = whole(x), jnp.asarray(TABLE, x.dtype), x.reshape(2, 3)
    return (
        *(table[n[0]], table[n[0], n[1]], table[n[:2], n[2:4]], table[:, n[:2]], x[n], x[n[0]]),
        *(x.at[n].get(mode="fill", fill_value=9), jnp.take_along_axis(square, n[:2, None] % 3, 1)),
        *(x.at[n[0]].set(5), x.at[n].add(x), square.at[:, n[0]].max(1), x.at[n[0]].multiply(3)),
        lax.dynamic_update_slice(table, square, (n[0], n[1])),
        jnp.interp(x, jnp.array([-2, -0.5, 0, 1, 3.0]), table[0]),
    )


def loops(x):
    return (
        *lax.scan(lambda total, v: (0.5 * total + v, total), 1.0, x, reverse=True),
        lax.fori_loop(0, 3, lambda i, v: v * 0.5 + v[i], x),
        lax.while_loop(lambda c: c[0] < 3, lambda c: (c[0] + 1, c[1] + jnp.sin(c[1])), (0, x))[1],
        lax.fori_loop(
            0, 2, lambda _, v: lax.fori_loop(0, 3, lambda j, w: w + v[j] * x, v[::-1]), x
        ),
        *lax.fori_loop(0, 3, lambda _, c: (c[1], c[0], ~c[2]), (x[0], x[1], True)),
        lax.cond(x[0] > 0, jnp.sin, jnp.cos, x),
        lax.switch(whole(x[1]), [jnp.sin, jnp.cos, jnp.negative], x),
        jax.grad(lambda v: jax.checkpoint(jnp.tanh)(v * lax.stop_gradient(v)).sum())(x),
    )


def as_vector(function):
    return lambda x: jnp.concatenate([jnp.ravel(v).astype(jnp.float32) for v in function(x)])


def in_c(function, rows, folder):
    program = lower(function, VECTOR)
    body = statements(program, ["x"], ["y"])
    headers = "".join(f"#include <{name}.h>\n" for name in ("math", "stdint", "string"))
    source = f"{headers}void f(const float *x, float *y) {{\n{body}\n}}\n"
    (folder / "f.c").write_text(source)
    compiled = library(folder, *TRAPS, "-Wno-type-limits", "f.c")  # JAX asks if unsigned is < 0
    results = np.zeros((len(rows), program.outputs[0].size), np.float32)
    for row, result in zip(rows, results, strict=True):
        compiled.f(pointer(row), pointer(result))
    return results


def in_onnx(function, rows, folder):
    pytest.importorskip("onnx")
    from windgym.deploy.onnx_graph import ONNX_REWRITES, Graph, model_file

    graph, program = Graph("x"), lower(function, VECTOR, rewrites=ONNX_REWRITES)
    results = graph.run(program, ["x"])
    model = model_file(graph.finished(results, {"x": VECTOR}, {"y": program.outputs[0]}), {})
    return session(model).run(None, {"x": rows})[0]


def assert_both_give_what_jax_gives(operations, rows, folder, tolerance=2e-5):
    function = as_vector(operations)
    expected = jax.jit(jax.vmap(function))(rows)
    for run in (in_c, in_onnx):
        found = run(function, rows, folder)
        np.testing.assert_allclose(found, expected, tolerance, tolerance, err_msg=run.__name__)


@pytest.mark.parametrize(
    "operations",
    [
        *(comparisons, flags, loops),
        *(pytest.param(f, marks=pytest.mark.long) for f in (elementary, arrays, indexing)),
    ],
)
def test_operations_give_what_jax_gives(operations, tmp_path):
    rows = np.vstack([ORDINARY, EDGES, *([NOT_FINITE] if operations is comparisons else [])])
    assert_both_give_what_jax_gives(operations, rows, tmp_path)


@pytest.mark.parametrize(
    "dtype", ["int32", *(pytest.param(t, marks=pytest.mark.long) for t in ("uint32", "int64"))]
)
def test_integers_wrap_saturate_and_divide_by_zero_as_in_jax(dtype, tmp_path):
    with jax.enable_x64(dtype == "int64"):
        rows = np.vstack([ORDINARY, EXTREMES])
        assert_both_give_what_jax_gives(lambda x: integers(x, dtype), rows, tmp_path, tolerance=0)


@pytest.mark.long
def test_float64_keeps_its_digits(tmp_path):
    def operations(x):
        wide = x.astype(jnp.float64)
        return (wide + 1e9) - 1e9, *elementary(wide), *indexing(wide)

    with jax.enable_x64(True):
        assert_both_give_what_jax_gives(operations, ORDINARY, tmp_path)


def test_what_is_constant_or_unused_needs_no_support():
    def function(x):
        jnp.sort(x)
        return x[:4] @ jnp.linalg.inv(jnp.sort(TABLE[:, :4]))

    program = lower(function, VECTOR)
    assert {node.operation for node in program.nodes} == {"input", "take", "constant", "matmul"}
    (folded,) = (node.data for node in program.nodes if node.operation == "constant")
    np.testing.assert_allclose(folded, np.linalg.inv(np.sort(TABLE[:, :4])).ravel(), rtol=1e-3)


@pytest.mark.parametrize(
    ("function", "named"),
    [
        (jnp.sort, "`sort`"),
        (lambda x: lax.while_loop(lambda v: v[0] < 9, lambda v: v + 1, x), "`while`"),
        (lambda x: lax.scan(lambda v, _: (v, v), x, length=10**6)[1], "`scan` that is too long"),
        (lambda x: jax.pure_callback(np.sin, VECTOR, x), "`pure_callback`"),
        (lambda x: jax.random.normal(jax.random.key(whole(x[0]))), "`random_bits`"),
        (lambda x: whole(x) & 3, "`bitwise_and`"),
        (lambda x: 1 << whole(x), "`shift_left`"),
        (lambda x: x.at[0].apply(jnp.sin), "`scatter_apply`"),
        (lambda x: x.astype(jnp.float16).astype(jnp.float32), "float16"),
    ],
)
def test_what_cannot_be_exported_is_named(function, named):
    with pytest.raises(ValueError, match=named):
        statements(lower(function, VECTOR), ["x"], ["y"])
