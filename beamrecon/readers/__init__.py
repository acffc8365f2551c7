"""Reading what users bring. A survey travels one way, and each stage hands on a plain value:

bytes (`files`) → `Table` (`formats`) → `Records` (`columns`) → `Survey` (`beamrecon.cleaning`)

`survey`, `points`, `site` and `saved_map` each hold the entry point for one kind of input.
"""
