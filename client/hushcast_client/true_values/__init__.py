"""The path of a true value, and all of it: a hospital's reviewer need read no other folder.

`reading` takes values from the command line or a file, `values` checks and clamps them, `grouping`
sorts them into rounds, and `sampler` adds the noise. `reporter` runs those steps in order, and
commits the noisy report to the ledger before it is sent. `outcome` is what the analyst is told.
"""
