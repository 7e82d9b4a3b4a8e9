"""Keeps an instrument's orders, trades and events in step with the matching engine. Every book uses it."""
