# One point.
key: null
values: []
