# A building that casts a shadow.
buildings:
  - [[32, 26], [26, 32], [30, 38], [38, 32]]
