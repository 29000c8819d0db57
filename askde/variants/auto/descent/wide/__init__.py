"""Descent by a model of probes that lie about a step apart."""
