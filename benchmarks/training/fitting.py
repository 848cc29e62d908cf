"""Fit the network by AdamW on the pinball loss, in NumPy."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from benchmarks.training.examples import Examples
from hushcast_server.engine.forecasts.distribution import BASIS, LEVELS, SHAPE
from hushcast_server.engine.forecasts.model.features import OWN_FEATURES
from hushcast_server.engine.forecasts.model.network import OUTPUTS, SCALES, Network

_BASIS, _LEVELS = BASIS.astype(np.float32), LEVELS.astype(np.float32)
_BATCH, _WARM_UP = 512, 50
# By horizon. The pick rests on the first, whose errors are the smallest.
_EMPHASIS = np.array([0.5, 2, 1, 1, 1], dtype=np.float32)[:, None]


@dataclass(frozen=True)
class Recipe:
    hidden: tuple[int, ...] = (128,)
    steps: int = 6000
    rate: float = 4e-3
    decay: float = 0.3
    own_blur: float = 0.03
    common_blur: float = 0.3
    """The noise added to features in training. The study's own could name a real wave."""


def fit(examples: Examples, recipe: Recipe, rng: Generator) -> Network:
    width = examples.features.shape[1]
    network = _untrained((width, *recipe.hidden, int(np.prod(OUTPUTS))), rng)
    means, squares = ([np.zeros_like(array) for array in network.arrays] for _ in range(2))
    cumulative = np.cumsum(examples.weights, dtype=np.float64)
    draws = np.searchsorted(cumulative, np.sort(rng.random(recipe.steps * _BATCH)) * cumulative[-1])
    blurs = np.where(np.arange(width) < OWN_FEATURES, recipe.own_blur, recipe.common_blur)
    noise = (rng.standard_normal((50 * _BATCH, width)) * blurs).astype(np.float32)
    for step, rows in enumerate(rng.permutation(draws).reshape(-1, _BATCH), 1):
        batch = Examples(*(array[rows] for array in examples))
        first = rng.integers(len(noise) - _BATCH)
        gradients = _gradients(network, batch, batch.features + noise[first : first + _BATCH])
        rate = recipe.rate * min(1, step / _WARM_UP) * (1 - step / recipe.steps)
        for array, gradient, mean, square in zip(
            network.arrays, gradients, means, squares, strict=True
        ):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            if array.ndim > 1:
                array *= 1 - rate * recipe.decay
            array -= rate * mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-8)
    return network


def _untrained(widths: tuple[int, ...], rng: Generator) -> Network:
    weights = [rng.normal(0, a**-0.5, (a, b)).astype(np.float32) for a, b in pairwise(widths)]
    weights[-1] *= 0.1
    biases = tuple(np.zeros(width, np.float32) for width in widths[1:])
    return Network(tuple(weights), biases, np.zeros((widths[0], widths[-1]), np.float32))


def _gradients(network: Network, batch: Examples, features: NDArray[Any]) -> list[NDArray[Any]]:
    """In the order of `Network.arrays`."""
    layers = network.layers(features)
    shapes = network.shapes(layers)
    quantiles = (shapes.reshape(-1, SHAPE) @ _BASIS).reshape(len(shapes), -1, len(_LEVELS))
    outcomes, floors, ceilings = (
        a[..., None] for a in (batch.outcomes, batch.floors, batch.ceilings)
    )
    slopes = (quantiles > outcomes) - _LEVELS
    # Quantiles are cut to [0, 1], so one beyond an outcome at either end is exactly right.
    lowest = np.where(outcomes <= floors, floors, -np.inf)
    highest = np.where(outcomes >= ceilings, ceilings, np.inf)
    slopes *= (quantiles > lowest) & (quantiles < highest) & ~np.isnan(outcomes)
    on_shapes = (slopes.reshape(-1, len(_LEVELS)) @ _BASIS.T).reshape(shapes.shape) / len(shapes)
    on_shapes *= _EMPHASIS
    on_shapes[..., 1:] *= shapes[..., 1:]
    on_shapes[..., :1] *= SCALES

    error = on_shapes.reshape(len(shapes), -1)
    shortcut, weights, biases = features.T @ error, [], []
    for depth in reversed(range(len(layers))):
        weights.append(layers[depth].T @ error)
        biases.append(error.sum(axis=0))
        if depth:
            error = (error @ network.weights[depth].T) * (layers[depth] > 0)
    return [*reversed(weights), *reversed(biases), shortcut]
