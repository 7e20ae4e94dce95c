"""An example Gymnasium `VectorEnv`, in which the agent flies the target and is paid for an early failure."""

from typing import Any, ClassVar

import numpy as np

import cagenet

try:
    from gymnasium.error import ResetNeeded
    from gymnasium.spaces import Box
    from gymnasium.vector import AutoresetMode, VectorEnv
    from gymnasium.vector.utils import batch_space
except ImportError:
    raise ImportError('this needs Gymnasium: in cagenet\'s checkout, run pip install ".[learning]"') from None


class Hijackers(VectorEnv):
    """The runs of a batch share one clock, so their episodes end together: when all are over, or the steps are.

    A run is over once it has broken any requirement, or has diverged. Until the end it then observes 0 and earns 0.
    """

    metadata: ClassVar = {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(self, num_envs: int, scenario: Any = "paper", overrides: dict[str, Any] | None = None) -> None:
        self.num_envs, self.scenario = num_envs, cagenet.load_scenario(scenario, overrides)
        adversary, axes = self.scenario.adversary, self.scenario.dimension
        if adversary.shape != "ball":
            raise cagenet.InputError('adversary.shape: this environment needs "ball"')
        flies = adversary.speed_mps is not None
        self._reach = adversary.speed_mps * self.scenario.network.period_ms / 1000 if flies else adversary.radius
        self.sim: Any = None
        self.single_action_space = Box(-1, 1, (axes,))
        self.single_observation_space = Box(-np.inf, np.inf, (1 + self.scenario.defenders.count, axes), np.float64)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.observation_space = batch_space(self.single_observation_space, num_envs)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[np.ndarray, dict]:
        """Run i has the seed `seed + i`. Without one they are drawn from above 2³², so that no test seed comes up."""
        if not np.all((options or {}).get("reset_mask", True)):
            raise cagenet.InputError("reset_mask: the runs of a batch can only be reset together")
        super().reset(seed=seed)
        first = self.np_random.integers(2**32, 2**62) if seed is None else seed
        self.sim = cagenet.Simulation(self.scenario, {"seed": first}, runs=self.num_envs)
        self._progress, self._over = np.zeros(self.num_envs), np.zeros(self.num_envs, bool)
        return self._observe(), {}

    def step(self, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict]:
        if self.sim is None:
            raise ResetNeeded("call reset() before step()")
        if self._ended():
            observations, infos = self.reset()
            return observations, np.zeros(self.num_envs), self._over.copy(), self._over.copy(), infos
        row = self.sim.step(attack=self._reach * np.asarray(actions, float))
        share, playing = row["margin"] / self.scenario.repulsion.radius, ~self._over
        unbroken = np.array([broken is None for broken in self.sim.broken])
        going = unbroken & ~np.isnan(share)  # a run that has diverged has NaN, and its cage is lost too
        before, self._progress = self._progress, np.where(going, share, 1.0)
        delay_cost = np.where(going, 1.0, 0.0)
        rewards = np.where(playing, self._progress - before - delay_cost, 0.0)
        self._over = self._over | ~going
        ended = self._ended()
        infos = row | {f"_{name}": playing & ~np.isnan(values) for name, values in row.items()}
        return self._observe(), rewards, ended & self._over, ended & ~self._over, infos

    def _ended(self) -> bool:
        return self.sim.done or bool(self._over.all())

    def _observe(self) -> np.ndarray:
        """The positions of the target and then the defenders, relative to the region's centre."""
        bodies = np.concatenate((self.sim.target[:, None], self.sim.defenders), axis=1) - self.sim.centre[:, None]
        return np.where(self._over[:, None, None], 0.0, bodies)
