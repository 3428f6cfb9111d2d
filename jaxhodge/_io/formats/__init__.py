"""One module for each family of formats, with its reader as `FORMAT`."""
