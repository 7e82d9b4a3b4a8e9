"""`make bench`: each measure beside its baseline. docs/performance.md explains them."""
