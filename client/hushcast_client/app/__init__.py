"""The page that `hushcast-client app` serves: a thin face on `home`, for this computer alone.

True values pass through `static/figures.js`, `server` and `reporting` on their way to the folder
`true_values`, and wait in memory on the `desk` until the person sends or drops them.
"""
