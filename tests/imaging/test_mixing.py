import numpy as np
import pytest

from edge.imaging.mixing import each_with


@pytest.mark.parametrize("shape", [(1, 3, 4), (5, 3, 4), (5, 500, 501)])
def test_two_cores_give_what_numpy_gives(shape):
    images, others = np.random.default_rng(0).random((2, *shape), np.float32)
    for other in (others, others[0], others[0].astype(float), np.array(3, np.float32)):
        np.testing.assert_array_equal(each_with(np.subtract, images, other), images - other, strict=True)
    wanted = images * others[0]
    assert each_with(np.multiply, images, others[0], out=images) is images
    np.testing.assert_array_equal(images, wanted)
