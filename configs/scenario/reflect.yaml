# A wall along the far side, which mirrors the station to (96, 0).
walls:
  - [[48, 0], [48, 48]]
