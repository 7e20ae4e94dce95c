"""Controllers that say `batched = True`, and should not."""

import numpy as np

import cagenet


class Batched(cagenet.Controller):
    batched = True


@cagenet.register("endless")
class Endless(Batched):
    def decide(self, view):
        while True:
            yield cagenet.Round("talk", view.position)


@cagenet.register("late_slip")
class LateSlip(Batched):
    """From step 60, `any` lets one run's straying target alarm all the others."""

    def decide(self, view):
        drift = view.stage.target - view.centre
        follow = 0.6 * (view.step >= 60 and (np.abs(drift) > 0.9).any())
        return view.centre + follow * drift + (follow or 1.0) * view.slot - view.rest


@cagenet.register("matmul")
class Matmul(Batched):
    def decide(self, view):
        reach = view.slot @ view.position
        return view.centre + view.slot - view.rest + 0 * reach


@cagenet.register("rare_nan")
class RareNan(Batched):
    """Sends NaN in some seeds only, and never uses what it hears."""

    def decide(self, view):
        yield cagenet.Round("talk", np.where(self.random.random() < 0.03, np.nan, view.position))
        return view.centre + view.slot - view.rest
