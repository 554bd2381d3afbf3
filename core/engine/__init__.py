"""One run over a cloud of any size: open it, tile it, filter it, label it."""
