# The wall and the building together.
defaults:
  - reflect
  - block
  - _self_

sampling_ratios: [0.1, 0.13, 0.16, 0.2]
