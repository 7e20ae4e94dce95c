"""Controllers as their users write them."""

import numpy as np

import cagenet


@cagenet.register("post")
class Post(cagenet.Controller):
    def decide(self, view):
        return view.centre + self.options.get("spread", 0.8) * view.slot - view.rest


@cagenet.register("unruly")
class Unruly(cagenet.Controller):
    """Stays silent, stops early and reads late messages at random, and lets all that it hears move it."""

    mood = 0.0

    def decide(self, view):
        for number in range(self.random.integers(5)):
            own = np.full((view.peers.index % 3, 2), self.mood)
            some = {neighbour: own for neighbour in view.peers.weights if self.random.random() < 0.6}
            heard = yield cagenet.Round(f"chat{number % 2}", [None, own, bytes(number), some][self.random.integers(4)])
            news = [(sender, len(message)) for sender, message in heard.items()]
            if self.random.random() < 0.7:
                news += [
                    (late.sender, late.step + late.round + len(late.phase) + len(late.message)) for late in heard.late
                ]
            for sender, value in news:
                self.mood = (3.7 * self.mood + sender + value) % 1
        return view.centre + (0.7 + 0.2 * self.mood) * view.slot - view.rest


@cagenet.register("scripted")
class Scripted(cagenet.Controller):
    """Defender i yields options.say[i] in turn, and keeps what it hears on the class, for a test on `sim`."""

    log = []  # noqa: RUF012

    def decide(self, view):
        for message in self.options["say"][view.peers.index]:
            heard = yield cagenet.Round("say", eval(message))
            self.log.append((view.step, view.peers.index, dict(heard), list(heard.late)))
        return [0, 0]


@cagenet.register("guessing")
class Guessing(Post):
    def decide(self, view):
        self.believe(field=np.zeros(2))
        return super().decide(view)


@cagenet.register("offset")
class Offset(cagenet.Tracker):
    def track(self, contribution, peers):
        yield cagenet.Round("track", contribution + self.options["lie"] + 0 * self.random.normal())
        return contribution


@cagenet.register("wide")
class Wide(cagenet.Controller):
    batched = True
    careful = True

    def decide(self, view):
        own = view.position - view.slot + 0.01 * self.random.normal(size=2) * self.random.random()
        heard = yield cagenet.Round("middle", own)
        for neighbour, theirs in heard.items():
            own = np.where(heard.came(neighbour) | (not self.careful), (own + theirs) / 2, own)
        return own + 0.9 * view.slot - view.rest + 0.001 * view.peers.index


@cagenet.register("careless")
class Careless(Wide):
    careful = False


@cagenet.register("bursting")
class Bursting(cagenet.Tracker):
    batched = True
    factor = 1.0

    def track(self, contribution, peers):
        self.factor *= 1e4
        yield cagenet.Round("track", contribution)
        return contribution * self.factor
