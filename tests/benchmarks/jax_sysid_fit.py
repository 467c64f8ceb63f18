"""jax-sysid's training.

Arguments: the system, its recordings as .npz, and optionally a seed and the most evaluations.
"""

import contextlib
import io
import os
import sys
import time
from dataclasses import dataclass, replace

import jax
import numpy as np
from jax_sysid.models import LinearModel, Model

from harness import Array


@dataclass
class Settings:
    """Of a linear state-space model plus one layer of sigmoids in each equation."""

    states: int
    state_neurons: int
    output_neurons: int
    starts_from_linear_fit: bool
    weight_scale: float
    state_penalty: float
    weight_penalty: float
    lbfgs_evaluations: int = 2000
    seed: int = 0


# All have the full budget of its examples: 2,000 evaluations of L-BFGS-B, on whole recordings.
SETTINGS = {
    # As in its example_custom_nonlinear.py.
    "tanks": Settings(
        states=3,
        state_neurons=5,
        output_neurons=5,
        starts_from_linear_fit=False,
        weight_scale=0.5,
        state_penalty=1e-4,
        weight_penalty=1e-4,
    ),
    # The sizes of its Duffing oscillator, in example_continuous_time_nonlinear.py. From a random
    # start it stalls here, so the start and the penalties follow its author's Bouc-Wen benchmark.
    "silverbox": Settings(
        states=2,
        state_neurons=10,
        output_neurons=0,
        starts_from_linear_fit=True,
        weight_scale=0.1,
        state_penalty=1e-8,
        weight_penalty=1e-12,
    ),
}
# The same for the other long recording, with the six states of its two third-order filters.
SETTINGS["wiener_hammerstein"] = replace(SETTINGS["silverbox"], states=6)


def first_parameters(settings: Settings) -> list[Array]:
    random = np.random.default_rng(settings.seed)
    states, scale = settings.states, settings.weight_scale
    linear = [0.5 * np.eye(states), *(random.normal(0, 0.1, s) for s in ((states, 1), (1, states)))]
    neurons = settings.state_neurons
    of_state = [
        random.normal(0, 0.1, (neurons, states)),
        random.normal(0, scale, (neurons, 1)),
        np.zeros(neurons),
        random.normal(0, scale, (states, neurons)),
        np.zeros(states),
    ]
    neurons = settings.output_neurons
    of_output = [
        random.normal(0, scale, (neurons, states)),
        np.zeros(neurons),
        random.normal(0, scale, (1, neurons)),
        np.zeros(1),
    ]
    return linear + of_state + of_output


def untrained(settings: Settings) -> Model:
    def next_state(x: Array, u: Array, params: list[Array]) -> Array:
        a, b, _, from_state, from_input, bias, to_state, offset = params[:8]
        hidden: Array = jax.nn.sigmoid(from_state @ x + from_input @ u + bias)
        return a @ x + b @ u + to_state @ hidden + offset

    def output(x: Array, u: Array, params: list[Array]) -> Array:
        from_state, bias, to_output, offset = params[8:]
        hidden: Array = jax.nn.sigmoid(from_state @ x + bias)
        return params[2] @ x + to_output @ hidden + offset

    return Model(settings.states, 1, 1, jax.jit(next_state), jax.jit(output))


def train(settings: Settings, u: Array, y: Array) -> Model:
    parameters = first_parameters(settings)
    if settings.starts_from_linear_fit:
        linear = LinearModel(settings.states, 1, 1, feedthrough=False)
        linear.loss(rho_x0=1e-3, rho_th=1e-2)
        linear.optimization(lbfgs_epochs=1000, iprint=-1)
        linear.fit(y, u)
        parameters[:3] = linear.params
    model = untrained(settings)
    model.init(parameters)
    model.loss(rho_x0=settings.state_penalty, rho_th=settings.weight_penalty)
    model.optimization(lbfgs_epochs=settings.lbfgs_evaluations, iprint=-1)
    model.fit(y, u)
    return model


def free_run_rmse(model: Model, u: Array, y: Array, given: int) -> float:
    start = model.learn_x0(u[:given], y[:given], RTS_epochs=10, LBFGS_refinement=True)
    errors = np.asarray(model.predict(start, u)[0]) - y
    return float(np.sqrt(np.mean(errors[given:] ** 2)))


def watch_compiler() -> dict[float, float]:
    """Fills with the start and the length of each stretch that JAX spends tracing or compiling."""
    stretches: dict[float, float] = {}

    def note(event: str, seconds: float, **_: object) -> None:
        if event.startswith("/jax/core/compile/"):
            start = time.perf_counter() - seconds
            while stretches and next(reversed(stretches)) >= start:  # nested in this one
                stretches.popitem()
            stretches[start] = seconds

    jax.monitoring.register_event_duration_secs_listener(note)
    return stretches


def identify(settings: Settings, data: dict[str, Array]) -> dict[str, float]:
    def standardised(signal: str, part: str) -> Array:
        training = data[f"{signal}_training"]
        return np.asarray((data[f"{signal}_{part}"] - training.mean()) / training.std())[:, None]

    compiling = watch_compiler()
    begin = time.perf_counter()
    model = train(settings, standardised("u", "training"), standardised("y", "training"))
    jit_seconds = sum(compiling.values())
    results = {"seconds": time.perf_counter() - begin - jit_seconds, "jit_seconds": jit_seconds}
    results["parameters"] = sum(np.size(array) for array in model.params)
    for part in (name.removeprefix("y_") for name in data if name.startswith("y_")):
        u, y = standardised("u", part), standardised("y", part)
        error = free_run_rmse(model, u, y, int(data["given"][0]))
        results[f"rmse_{part}"] = error * float(data["y_training"].std())
    return results


def main() -> None:
    # XLA ignores OMP_NUM_THREADS, and sizes its pool by the cores that it may use.
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    jax.config.update("jax_platform_name", "cpu")
    jax.config.update("jax_enable_x64", True)
    jax.devices()  # starts the runtime before the clock
    settings = SETTINGS[sys.argv[1]]
    if len(sys.argv) > 3:
        settings = replace(settings, seed=int(sys.argv[3]), lbfgs_evaluations=int(sys.argv[4]))
    with contextlib.redirect_stdout(io.StringIO()):
        results = identify(settings, dict(np.load(sys.argv[2])))
    for name, value in results.items():
        print(name, value)


if __name__ == "__main__":
    main()
