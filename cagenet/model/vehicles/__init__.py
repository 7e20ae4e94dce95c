"""The models of how a body follows its setpoints."""
