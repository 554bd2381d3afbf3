"""One thin Processing algorithm for each filter and each tool."""
