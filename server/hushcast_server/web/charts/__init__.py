"""The geometry of the dashboard's charts. The templates draw them as SVG."""
