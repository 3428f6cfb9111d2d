"""One module for each family of formats, with its reader as `FORMAT`.

`load` imports all of them, so each imports a slow library only where it reads a file.
"""
