"""The network on a map, or by echelon where it has no coordinates.

Start at `scenes.map_data`, which makes the data that `assets/map.js` draws. With `assets/map.css` those need nothing
else of the report, so any page can show a map.
"""
