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
domain: level # what the paper's methods fit: level, log or linear
trials: 1
seed: 0
out: null # the folder for the results; null leaves it to hydra.run.dir or hydra.sweep.dir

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
  terms: ${beamrecon.conditions:${.walls},${.buildings}}
  sampling_ratios: [0.04, 0.06, 0.08, 0.1] # for sweep=sampling-ratio

hydra:
  # Unless it is set, the job is named after its settings, so a repeated command resumes.
  run:
    dir: results/runs/${hydra.job.name}
  sweep:
    dir: results/runs/${hydra.job.name}
    subdir: . # a pattern, such as ${hydra.job.num}, also gives each point a folder of its own
  job:
    config:
      override_dirname:
        exclude_keys: [out] # so that `out` itself can use the name
  output_subdir: null # the folder's config.yaml holds the settings
