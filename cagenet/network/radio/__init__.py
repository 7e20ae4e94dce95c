"""One channel that all defenders share.

Every round starts on its slot, and no frame outlives it. So who hears what is a function of the seed, the step,
the round, the positions and the sizes of the messages, and every engine asks the same `Channel` for it.

`kinds` says how long a frame takes, and `frames` packs messages into frames. `access` says when each frame leaves, and
`reception` who gets it. On some radios it also crosses a `serial_line` at each end. `channel` plays a round, and
`fates` names what can become of a message in it.

Arrays end in an axis for the runs. Times are whole microseconds from the start of the slot, and infinite for what
never happens.
"""
