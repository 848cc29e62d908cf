"""The page that `hushcast-client app` serves: a thin face on `home`, for this computer alone.

True values go from `static/figures.js` and `static/page.js`, through `server` and `reporting`, to
the folder `true_values`. They wait in memory, in `desk`, until the person sends or drops them.
"""
