"""The path of a true value, and all of it: a hospital's reviewer need read no other folder.

`reading` takes values from what was typed or from a file, `values` checks and clamps them, and
`grouping` sorts them into rounds. `preview` settles which rounds get a draw, and `oddities` looks
for mistakes. `sampler` adds the noise, and `sending` commits the noisy report to the ledger before
it is sent. `outcome` is what the analyst is told, and `review` what a person is shown beforehand.
"""
