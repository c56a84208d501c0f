"""Readers of other tools' files. Each returns the content of a problem file, and adds notes on what it assumed."""
