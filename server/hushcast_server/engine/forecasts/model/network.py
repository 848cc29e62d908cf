"""A small network that turns features into the shape of each forecast.

`benchmarks/training` makes its weights, and docs/evaluation.md scores them on unseen panels.
"""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any, BinaryIO, Self

import numpy as np
from numpy.typing import NDArray

from hushcast_server.engine.forecasts.distribution import HORIZONS, SHAPE

# The round just taken in is estimated as horizon 0.
OUTPUTS = (1 + HORIZONS, SHAPE)
# What a raw output of 1 means at each horizon, in units. Errors grow as a random walk's do.
SCALES = np.sqrt(np.arange(1 + HORIZONS, dtype=np.float32).clip(1))[:, None]
_LOG_SPREADS, _MOST_MEDIAN, _USUAL_SPREAD = (-6.0, 4.0), 100.0, 0.7


@dataclass(frozen=True, eq=False)
class Network:
    """Rectified linear layers, and a linear path from the features straight to the outputs."""

    weights: tuple[NDArray[Any], ...]
    biases: tuple[NDArray[Any], ...]
    shortcut: NDArray[Any]

    def layers(self, features: NDArray[Any]) -> list[NDArray[Any]]:
        """The input of each layer. `features` has a row for each forecast."""
        inputs = [features]
        for weights, biases in zip(self.weights[:-1], self.biases[:-1], strict=True):
            layer = inputs[-1] @ weights
            layer += biases
            inputs.append(np.maximum(layer, 0, out=layer))
        return inputs

    def shapes(self, layers: list[NDArray[Any]]) -> NDArray[Any]:
        """(rows, 1 + horizons, 5): a median, then four spreads, in units."""
        raw = layers[-1] @ self.weights[-1] + self.biases[-1] + layers[0] @ self.shortcut
        raw = raw.reshape(-1, *OUTPUTS)
        shapes: NDArray[Any] = _USUAL_SPREAD * np.exp(raw.clip(*_LOG_SPREADS))
        shapes[..., 0] = raw[..., 0].clip(-_MOST_MEDIAN, _MOST_MEDIAN)
        shapes *= SCALES
        return shapes

    @property
    def arrays(self) -> list[NDArray[Any]]:
        return [*self.weights, *self.biases, self.shortcut]

    def write(self, file: BinaryIO) -> None:
        np.savez_compressed(file, *(array.astype(np.float16) for array in self.arrays))

    @classmethod
    def read(cls, file: Any) -> Self:
        with np.load(file, allow_pickle=False) as archive:
            *arrays, shortcut = (archive[name].astype(np.float64) for name in archive.files)
        depth = len(arrays) // 2
        return cls(tuple(arrays[:depth]), tuple(arrays[depth:]), shortcut)


@cache
def shipped() -> Network:
    """The weights are part of the code: other weights would need other learner names."""
    with files(__package__).joinpath("weights.npz").open("rb") as file:
        return Network.read(file)
