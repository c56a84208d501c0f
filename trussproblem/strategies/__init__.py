"""The engine's protocols, for trusses."""
