import numpy as np
import pytest

from edge.acquisition.binning import _roughness


@pytest.mark.parametrize("shape", [(60, 70), (1, 4000), (2, 2000), (4000, 1)])
def test_roughness_is_the_noise_whatever_smooth_signal_and_unusable_bins_there_are(shape):
    rows, columns = np.indices(shape)
    noise = np.array([1.0, 5.0])
    images = noise[:, None, None] * np.random.default_rng(0).normal(size=(2, *shape)) + 3 * rows - 2 * columns
    along = max(rows, columns, key=np.max)
    spoilt = along > 0.6 * along.max()
    images[:, spoilt] *= np.where((rows + columns)[spoilt] % 2, 50, -50)
    assert _roughness(images.astype(np.float32), along < 0.55 * along.max()) == pytest.approx(noise, rel=0.12)
