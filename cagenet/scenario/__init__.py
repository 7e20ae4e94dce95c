"""The validated scenario: its keys, presets and overrides."""
