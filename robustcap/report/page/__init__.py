"""The HTML report.

Start at `rendering.render_page`. Each kind of result adds its own charts through `charts`.
"""
