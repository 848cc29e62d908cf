"""The path of a true value, for a hospital's reviewer. Code elsewhere only parses or shows one.

1. `reading` takes values from what was typed or from a file, with `typed` and the `file_*` modules.
2. `values` checks and clamps them, and `grouping` sorts them into rounds.
3. `preview` settles which rounds get a draw, and `oddities` looks for mistakes.
4. `review` is what a person is shown beforehand, and `outcome` what they are told afterwards.
5. `sampler` adds the noise, and `sending` commits the noisy report to the ledger before it is sent.

With the app, values come and go through `app/static/figures.js` and `page.js`, `app/server.py` and
`app/reporting.py`, and wait in memory in `app/desk.py`.
"""
