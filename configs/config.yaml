defaults:
  - _self_
  - scenario: los
  - method: proposed
  - sweep: none
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

sampling_ratio: 0.1 # surveyed locations for each cell of the map
noise_db: 3.0 # standard deviation on the direct path
reflected_noise_db: 1.0
domain: level # what the paper's methods fit: level or linear
trials: 1
seed: 0
out: null # by default, a folder under results/runs named after the settings

# Each scenario states what it changes here. Lengths are in metres.
scenario:
  size: [48, 48]
  cell: 1
  station: [0, 0]
  boresight_deg: 0 # counter-clockwise from +x
  elements: 16
  spacing: 0.5 # wavelengths
  beams: 46
  beam_span_rad: [0.0208, 1.55] # first and last beam; the others are even in sine
  exponent: -2
  blocked_exponent: -6
  reflection_gain: 0.5
  floor_db: -60
  walls: [] # two [x, y] ends each
  buildings: [] # [x, y] corners, in order
  # The paper's R: 1 in the open, 2 with a building, 3 with a building and a wall.
  terms: ${conditions:${.walls},${.buildings}}
  sampling_ratios: [0.04, 0.06, 0.08, 0.1] # for sweep=sampling-ratio

hydra:
  output_subdir: null
