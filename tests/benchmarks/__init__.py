"""The benchmark. It is not part of the test run: use `make bench`."""
