import numpy as np
import pytest

from bareearth.core.geometry import products


@pytest.mark.parametrize("has_gsl", [False, True])
@pytest.mark.parametrize(
    "shapes",
    [
        ((5, 7), (7, 300)),
        ((5, 7), (4, 7, 32)),
        ((1, 7), (4, 7, 32)),
        ((4, 32, 7), (7, 5)),
        ((5, 7), (7, 0)),
    ],
    ids=str,
)
def test_a_product_is_numpys(monkeypatch, has_gsl, shapes):
    monkeypatch.setattr(products, "has_gsl", lambda: has_gsl)
    a, b = (np.random.default_rng(0).normal(size=shape).astype(np.float32) for shape in shapes)
    expected = a @ b
    assert products.product(a, b) == pytest.approx(expected, abs=1e-5)
    wider = np.full(np.add(expected.shape, 1), np.nan, dtype=np.float32)
    out = wider[tuple(slice(length) for length in expected.shape)]
    products.product(a, b, out=out)
    assert out == pytest.approx(expected, abs=1e-5)
