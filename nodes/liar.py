"""Defenders pool their noisy sightings of the target by a trimmed mean, and one of them lies about its own.

cagenet run nodes/liar.toml --plugin nodes/liar.py
"""

import numpy as np

import cagenet


@cagenet.register("trimmed")
class Trimmed(cagenet.Controller):
    def claim(self, sighting: np.ndarray) -> np.ndarray:
        return sighting

    def decide(self, view: cagenet.View) -> cagenet.Talk[np.ndarray]:
        sighting = view.stage.target
        heard = yield cagenet.Round("sighting", self.claim(sighting))
        claims = np.sort([sighting, *heard.values()], axis=0)  # each axis by itself
        trim = self.options.get("trim", 1)
        kept = claims[trim : len(claims) - trim]
        target = kept.mean(axis=0) if len(kept) else sighting
        bearing = view.slot / np.sqrt((view.slot**2).sum())
        ahead = (bearing * (target - view.centre)).sum()
        post = target + max(0.8 - ahead, 0.4) * bearing  # a ring that closes in where the target strays
        return post - view.rest


@cagenet.register("liar")
class Liar(Trimmed):
    def claim(self, sighting: np.ndarray) -> np.ndarray:
        return sighting + self.options.get("lie", 10.0)
