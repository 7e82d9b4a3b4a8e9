"""The routes that serve more than one mechanism."""
