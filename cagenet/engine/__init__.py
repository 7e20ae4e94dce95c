"""The engines, which play runs with no socket and no disk, and the step that they share."""
