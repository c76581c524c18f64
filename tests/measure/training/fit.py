"""Fits the source test to the examples that pelorus_examples wrote, and writes its weights as C++ tables.

The network has three outputs: the log-odds that a candidate is a source; if it is, the log-odds that it is
sounding; and the logarithm of the factor on its error. Every eighth scene is kept out of the fit. Those scale
the first output, so that it is a probability, and give the figures that are printed.
"""

from __future__ import annotations

import argparse
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
SEED, TIME, REAL, SOUNDING, LOG_ERROR, EVIDENCE = range(6)  # The columns of `Example`.
IS_SUMMARY = EVIDENCE + 4
HIDDEN = (64, 32)
COVERAGE = 0.945  # Of the errors, the share that should lie within twice std_deg.
BATCH, RATE, DECAY, INPUT_NOISE = 512, 4e-3, 0.1, 0.3
SUMMARY_WEIGHT = 4
COMMITTEE = 4


@dataclass
class Network:
    layers: list[Floats]  # Each has a row for each input, and then one of biases.

    def activations(self, inputs: Floats) -> list[Floats]:
        values = [inputs]
        for layer in self.layers:
            outputs = values[-1] @ layer[:-1] + layer[-1]
            values.append(outputs if layer is self.layers[-1] else np.maximum(outputs, 0))
        return values

    def gradients(self, values: list[Floats], slope: Floats) -> list[Floats]:
        result: list[Floats] = []
        for layer, inputs in zip(self.layers[::-1], values[-2::-1]):
            result.insert(0, np.vstack([inputs.T @ slope, slope.sum(0)]))
            slope = np.where(inputs > 0, slope @ layer[:-1].T, np.float32(0))
        return result


def logistic(x: Floats) -> Floats:
    result: Floats = (1 + np.tanh(x / 2)) / 2
    return result


def importance(rows: Floats) -> NDArray[np.float64]:
    """How often each example is drawn. A scene has one summary, and from one record to dozens."""
    moments = np.unique(rows[:, [SEED, TIME]], axis=0)
    seeds, records = np.unique(moments[:, 0], return_counts=True)
    brevity = np.sqrt(np.median(records) / records).clip(1, None)[np.searchsorted(seeds, rows[:, SEED])]
    weights: NDArray[np.float64] = np.maximum(brevity, SUMMARY_WEIGHT * rows[:, IS_SUMMARY])
    return weights


def loss_slope(outputs: Floats, rows: Floats, targets: Floats) -> Floats:
    """Of cross-entropy for the two odds, and of the quantile loss for the error."""
    real = rows[:, REAL]
    within = rows[:, LOG_ERROR] < outputs[:, 2] + np.log(2)
    slopes = [logistic(outputs[:, 0]) - targets, 0.5 * real * (logistic(outputs[:, 1]) - rows[:, SOUNDING]),
              real * (within - COVERAGE)]
    result: Floats = (np.stack(slopes, 1) / len(rows)).astype(np.float32)
    return result


def fit(inputs: Floats, rows: Floats, targets: Floats, epochs: int, seed: int) -> Network:
    """Adam with weight decay. Noise on the inputs keeps it from leaning on what only simulations have."""
    rng = np.random.default_rng(seed)
    sizes = [inputs.shape[1], *HIDDEN, 3]
    shapes = [(m + 1, n) for m, n in zip(sizes, sizes[1:])]
    network = Network([rng.standard_normal(shape, np.float32) / shape[0] ** 0.5 for shape in shapes])
    means = [np.zeros_like(layer) for layer in network.layers]
    squares = [np.zeros_like(layer) for layer in network.layers]
    noise = INPUT_NOISE * rng.standard_normal((100 * BATCH, sizes[0]), np.float32)
    steps = max(1, epochs * len(rows) // BATCH)
    pool = np.repeat(np.arange(len(rows)), importance(rows).round().astype(int))
    for step in range(1, steps + 1):
        chosen, first = rng.choice(pool, BATCH), rng.integers(len(noise) - BATCH)
        values = network.activations(inputs[chosen] + noise[first:first + BATCH])
        gradients = network.gradients(values, loss_slope(values[-1], rows[chosen], targets[chosen]))
        rate = RATE * min(step / 200, 1 - (step - 1) / steps)
        for layer, mean, square, gradient in zip(network.layers, means, squares, gradients):
            mean += 0.1 * (gradient - mean)
            square += max(0.002, 1 / step) * (gradient**2 - square)
            layer -= rate * (mean / (np.sqrt(square) + 1e-8) + DECAY * layer)
    return network


def fit_to_committee(inputs: Floats, rows: Floats, epochs: int, seed: int) -> Network:
    """One network's verdict on a rare case depends on its seed. The mean of several depends on it less."""
    seeds = range(seed + 1, seed + 1 + COMMITTEE)
    with ThreadPoolExecutor(2) as pool:
        members = list(pool.map(lambda own: fit(inputs, rows, rows[:, REAL], epochs, own), seeds))
    odds = np.mean([member.activations(inputs)[-1][:, 0] for member in members], axis=0)
    return fit(inputs, rows, logistic(odds), epochs, seed)


def calibrate(network: Network, inputs: Floats, rows: Floats) -> None:
    """Scales and shifts the first output by logistic regression, and shifts the last to its quantile."""
    outputs = network.activations(inputs)[-1]
    basis = np.stack([outputs[:, 0], np.ones(len(rows), np.float32)], 1)
    scale = np.array([0.5, 0], np.float32)
    for _ in range(20):
        p = logistic(basis @ scale)
        scale -= np.linalg.solve(basis.T * (p * (1 - p)) @ basis + np.eye(2), basis.T @ (p - rows[:, REAL]))
    last = network.layers[-1]
    last[:, 0] *= scale[0]
    last[-1, 0] += scale[1]
    real = rows[:, REAL] > 0
    last[-1, 2] += np.quantile(rows[real, LOG_ERROR] - outputs[real, 2], COVERAGE) - np.log(2)


def report(outputs: Floats, rows: Floats) -> None:
    for name, chosen in [("Records", rows[:, IS_SUMMARY] == 0), ("Summaries", rows[:, IS_SUMMARY] > 0)]:
        real, odds = rows[chosen, REAL] > 0, outputs[chosen, 0]
        entropy = np.logaddexp(0, np.where(real, -odds, odds)).mean()
        print(f"{name}: {real.sum()} sources, {(odds[real] < 0).sum()} of them missed; "
              f"{(~real).sum()} others, {(odds[~real] >= 0).sum()} of them passed; entropy {entropy:.3f}")


def table(name: str, values: Floats) -> str:
    rows = [", ".join(f"{value:.5g}" for value in row) for row in np.atleast_2d(values)]
    body = rows[0] if values.ndim == 1 else "\n" + "".join(f"    {{{row}}},\n" for row in rows)
    return f"constexpr float {name}{''.join(f'[{size}]' for size in values.shape)} = {{{body}}};\n"


def read_examples(path: Path) -> Floats:
    numbers = np.fromfile(path, np.float32)
    return numbers[1:].reshape(-1, int(numbers[0]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", type=Path, nargs="+")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--epochs", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    rows = np.vstack([read_examples(path) for path in args.examples])
    if broken := np.flatnonzero(~np.isfinite(rows).all(0)).tolist():
        raise SystemExit(f"Columns {broken} of the examples are not finite.")
    least, most = np.quantile(rows[:, EVIDENCE:], [0.0005, 0.9995], axis=0).astype(np.float32)
    inputs = rows[:, EVIDENCE:].clip(least, most)
    centre = inputs.mean(0, dtype=float)
    spread = np.maximum(inputs.std(0, dtype=float), (most - least) / 10) + 1e-3
    inputs = ((inputs - centre) / spread).astype(np.float32)
    kept_out = rows[:, SEED] % 8 == 7
    network = fit_to_committee(inputs[~kept_out], rows[~kept_out], args.epochs, args.seed)
    calibrate(network, inputs[kept_out], rows[kept_out])
    report(network.activations(inputs[kept_out])[-1], rows[kept_out])

    first, second, third = network.layers
    first[:-1] /= spread[:, None]
    first[-1] -= centre @ first[:-1]
    tables = {"kLeast": least, "kMost": most, "kFirst": first, "kSecond": second, "kThird": third}
    scenes = len(np.unique(rows[:, SEED]))
    heading = f"// Written by `./run train`, from {len(rows)} candidates in {scenes} scenes.\n"
    args.out.write_text(heading + "".join(table(name, values) for name, values in tables.items()))


if __name__ == "__main__":
    main()
