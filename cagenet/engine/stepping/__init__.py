"""Runs that their caller steps and forks."""
