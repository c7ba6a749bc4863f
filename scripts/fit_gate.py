"""Fits the gate to seeded model spectra, and writes nevbatch/_engine/smoothing/gate.json.

    python scripts/fit_gate.py [--batches 900] [--cache FOLDER]

Run it after any change to the survey or the members. Each batch has its own temperature, mesh and
kind of noise, of which nevbatch is mostly told nothing. The families in `varied.UNSEEN` and the
maps are left out: `benchmarks/accuracy.py` judges the gate on them, and on other seeds.
"""

import argparse
import json
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from nevbatch._engine.smoothing import gate
from nevbatch._engine.smoothing.committee import MEMBERS

sys.path.insert(0, str(Path(__file__).parents[1] / "benchmarks"))
from gate_cases import Batch, draw_batch

Table = dict[str, Any]
HIDDEN = {"auto": 32, "rational": 12, "convex": 12}
RUNS = 3  # networks that are averaged: they err differently on data unlike the models
COVERAGE = 0.94  # that twice the uncertainty should reach where rho > 0.01
FLOOR = 1e-8  # on errors: no user can tell smaller ones apart


def gather(batches: list[Batch], smoothing: str) -> Table:
    """The arrays that the losses need, for all spectra with a fit."""
    names, parts = MEMBERS[smoothing], []
    for batch in batches:
        found = {name: batch.members[name] for name in names}
        members, rivals = list(found.values()), gate.eligible(found, smoothing)
        parts.append(
            {
                "features": gate.features(batch.task, members),
                "handicaps": gate.handicaps(batch.task, members, rivals),
                "present": rivals,
                "means": np.stack([batch.means[name] for name in names], axis=1),
                "scatters": np.stack([batch.scatters[name] for name in names], axis=1),
                "band": batch.band,
            }
        )
    data = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    data["truth"] = np.concatenate([batch.truth for batch in batches])
    return data


def misses(shares: Any, data: Table, xp: Any = np) -> Any:
    """(B, N) rho less the truth. The means and the band are stored as such differences."""
    free = (shares[..., None] * data["means"].imag).sum(axis=1) / np.pi
    return xp.clip(free, data["band"][:, 0], data["band"][:, 1])


def l1(values: Any, truth: Any) -> Any:
    return abs(values).sum(axis=1) / truth.sum(axis=1) + FLOOR


def share_loss(outputs: Any, data: Table) -> Any:
    """The log of the error, and the error itself, lest a comb be risked for a chance of poles."""
    shares = gate.softmax(outputs - data["handicaps"], data["present"], jnp)
    miss = misses(shares, data, jnp)
    spikes = jnp.diff(jnp.maximum(miss, 0))  # a false peak is worse than a blurred one
    error = l1(miss, data["truth"]) + 0.7 * l1(spikes, data["truth"])
    alone = jnp.log(data["alone"])
    # Betting on the best member alone keeps the gradient alive where a share is saturated.
    regret = alone - jnp.where(data["present"], alone, 9).min(axis=1, keepdims=True)
    target = gate.softmax(-4 * regret - data["handicaps"], data["present"], jnp)
    guidance = -(target * jnp.log(shares + 1e-12)).sum(axis=1)
    return jnp.log(error) + error + 0.06 * guidance


def uncertainty(outputs: Any, data: Table) -> Any:
    level, parts = gate.error_parts(outputs, data["present"], data["shares"], data["apart"], jnp)
    squares = (parts[..., None] * data["shapes"]).sum(axis=1)
    width = data["band"][:, 1] - data["band"][:, 0]
    ceiling = jnp.abs(data["truth"] + data["miss"]) + (level * data["ceiling"])[:, None]
    width = jnp.minimum(width, ceiling)
    return jnp.minimum(level[:, None] * jnp.sqrt(squares + 1e-12), width) + 1e-12


def error_loss(outputs: Any, data: Table) -> Any:
    """The quantile loss of twice the uncertainty, and the log misfit of the expected error."""
    u, truth = uncertainty(outputs, data), data["truth"]
    excess = jnp.log((abs(data["miss"]) + 0.02 * FLOOR) / (2 * u))
    weights = (truth > 0.01) + 0.2 * (truth + data["miss"] > 0.01) + 0.02
    quantile = (weights * jnp.maximum(COVERAGE * excess, (COVERAGE - 1) * excess)).sum(axis=1)
    expected = l1(jax.lax.stop_gradient(u) * jnp.exp(outputs[:, 1:2]), truth)
    error = l1(data["miss"], truth)
    off = jnp.log(error / expected)
    # A large error that is passed off as a small one does the most harm.
    silent = jax.nn.sigmoid(6 * jnp.log(error / 0.25)) * jax.nn.softplus(4 * (off - 0.8))
    return 6 * quantile / weights.sum(axis=1) + jnp.sqrt(0.1 + off**2) + 1.75 * silent


def train(
    features: Any, data: Table, loss: Callable, shape: tuple[int, int], steps: int, decay: float
) -> Table:
    """The mean of networks with `shape` hidden units and outputs, by AdamW on jittered inputs."""
    rng, (hidden, outputs), count = np.random.default_rng(0), shape, features.shape[1]
    low, high = np.quantile(features, [0.001, 0.999], axis=0)
    held = np.clip(features, low, high)
    fixed = {"low": low, "high": high, "mean": held.mean(axis=0), "unit": held.std(axis=0) + 0.05}

    @jax.jit
    def step(state: Any, x: Any, some: Table, rate: Any) -> Any:
        table, first, second = state
        slope = jax.grad(lambda t: loss(gate.network(t | fixed, x, jnp), some).mean())(table)
        first = jax.tree.map(lambda m, g: 0.9 * m + 0.1 * g, first, slope)
        second = jax.tree.map(lambda v, g: 0.99 * v + 0.01 * g**2, second, slope)
        shrink = {key: 0 if "bias" in key else decay * x for key, x in table.items()}
        moves = {key: first[key] / (jnp.sqrt(second[key]) + 1e-6) + shrink[key] for key in table}
        return {key: table[key] - rate * moves[key] for key in table}, first, second

    def run() -> Table:
        table = {
            "inner": rng.normal(size=(count, hidden)) * 0.5 / np.sqrt(count),
            "inner_bias": rng.normal(size=hidden) * 0.3,
            "outer": np.zeros((hidden, outputs)),
            "linear": np.zeros((count, outputs)),
            "bias": np.zeros(outputs),
        }
        zeros = jax.tree.map(np.zeros_like, table)
        state, usable = (table, zeros, zeros), np.flatnonzero(data["present"].any(axis=1))
        for number in range(steps):
            rows = rng.choice(usable, 128)
            x = features[rows] + 0.04 * fixed["unit"] * rng.normal(size=(len(rows), count))
            rate = 0.012 * min((number + 1) / 50, 1 - number / steps)
            state = step(state, x, {key: array[rows] for key, array in data.items()}, rate)
        return state[0]

    found = fixed | averaged([run() for _ in range(RUNS)])
    return {key: np.vectorize(lambda x: float(f"{x:.4g}"))(found[key]) for key in sorted(found)}


def averaged(tables: list[Table]) -> Table:
    """One network, with the hidden units of all, whose output is the mean of theirs."""
    parts = {key: [table[key] for table in tables] for key in tables[0]}
    return (
        {key: np.hstack(parts[key]) for key in ("inner", "inner_bias")}
        | {key: np.mean(parts[key], axis=0) for key in ("linear", "bias")}
        | {"outer": np.vstack(parts["outer"]) / len(tables)}
    )


def fit_shares(data: Table, hidden: int, steps: int, decay: float) -> Table:
    count = data["present"].shape[1]
    alone = [l1(misses(one[None], data), data["truth"]) for one in np.eye(count, dtype="f4")]
    needed = {key: data[key] for key in ("present", "handicaps", "means", "band", "truth")}
    needed["alone"] = np.column_stack(alone)
    return train(data["features"], needed, share_loss, (hidden, count), steps, decay)


def with_shares(batches: list[Batch], smoothing: str, data: Table, table: Table) -> Table:
    """What the error estimate is fitted to, once the shares are known."""
    logits = gate.network(table, data["features"]) - data["handicaps"]
    shares, present = np.zeros(logits.shape), data["present"].copy()
    ends = np.cumsum([len(batch.truth) for batch in batches])
    apart, shapes = [], []
    for batch, rows in zip(batches, np.split(np.arange(ends[-1]), ends[:-1]), strict=True):
        own = {name: batch.members[name] for name in MEMBERS[smoothing]}
        shares[rows], present[rows] = gate.shares_of(logits[rows], own, smoothing)
        present[rows] &= shares[rows].any(axis=1, keepdims=True)
        apart.append(gate.departures(batch.task, list(own.values()), shares[rows]))
        means = data["means"][rows] + batch.exact[:, None]
        f = (shares[rows, :, None] * means).sum(axis=1, keepdims=True)
        squares = gate.variances(means, data["scatters"][rows], f) / apart[-1][..., None] ** 2
        shapes.append((np.hstack([squares, f.imag**2]) / np.pi**2).astype("f4"))
    found = {"shares": shares, "apart": np.concatenate(apart), "shapes": np.concatenate(shapes)}
    found["ceiling"] = np.concatenate([gate.ceiling_unit(b.task) for b in batches]) / np.pi
    found["miss"] = misses(shares.astype("f4"), data)
    return found | {"present": present, "band": data["band"], "truth": data["truth"]}


def fit(batches: list[Batch], smoothing: str, steps: int, decay: float) -> Table:
    data, hidden = gather(batches, smoothing), HIDDEN[smoothing]
    shares = fit_shares(data, hidden, steps, decay)
    known = with_shares(batches, smoothing, data, shares)
    features = gate.error_features(data["features"], known["shares"], known["apart"])
    shape = (hidden * 3 // 4, data["present"].shape[1] + 3)
    errors = train(features, known, error_loss, shape, steps * 2 // 3, decay)
    error = l1(known["miss"], data["truth"])[data["present"].any(axis=1)]
    print(f"{smoothing}: geometric mean error {np.exp(np.log(error).mean()):.4f} on {len(error)}")
    return {"shares": shares, "errors": errors}


def cached_batch(number: int, folder: Path | None) -> Batch:
    if folder is None:
        return draw_batch(number)
    if not (path := folder / f"{number}.pickle").exists():
        folder.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(draw_batch(number)))
    return pickle.loads(path.read_bytes())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--batches", type=int, default=900)
    parser.add_argument("--steps", type=int, default=10000)
    parser.add_argument("--decay", type=float, default=0.1)
    parser.add_argument("--cache", type=Path, help="keeps the members' fits between runs")
    parser.add_argument("--output", type=Path, default=gate.TABLE)
    parser.add_argument("--only", nargs="+", choices=MEMBERS, default=list(MEMBERS))
    args = parser.parse_args()
    with np.errstate(all="ignore"):
        batches = [cached_batch(number, args.cache) for number in range(args.batches)]
        tables = json.loads(gate.TABLE.read_text()) | {
            name: fit(batches, name, args.steps // (1 if name == "auto" else 3), args.decay)
            for name in args.only
        }
    text = json.dumps(tables, default=np.ndarray.tolist, separators=(",", ":"))
    args.output.write_text(text.replace('],"', '],\n"').replace('},"', '},\n"') + "\n")


if __name__ == "__main__":
    main()
