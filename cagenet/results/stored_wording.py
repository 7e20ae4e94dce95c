"""The only place where a message is recognised by its words.

A folder keeps its notes and errors as plain text, so their types are gone when it is read. The phrases here are
those that releases have written. If a message is reworded, add its new phrase and keep the old one.
"""

_MISSING_PLUGIN = (" (a plug-in of your own needs --plugin FILE)",)
_NEVER_ACTED = (" never acted",)


def tells_of_missing_plugin(stored_error: str) -> bool:
    """Return whether this error of a stored run was a `MissingPluginError`."""
    return any(phrase in stored_error for phrase in _MISSING_PLUGIN)


def tells_of_unused_fault(stored_note: str) -> bool:
    """Return whether this note of a stored run says that a fault, an event or the wind never acted."""
    return any(phrase in stored_note for phrase in _NEVER_ACTED)
