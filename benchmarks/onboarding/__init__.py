"""Reactors of every size and speed, each with a config that holds only what `init` asks."""
