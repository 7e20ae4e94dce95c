"""A run on a shared radio: its slots, who may send, and how many rounds fit."""
