"""The working tree beside the last release. Run it as `python -m experiments.release`."""
