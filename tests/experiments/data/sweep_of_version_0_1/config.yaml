sampling_ratio: 0.1
noise_db: 0
reflected_noise_db: 1.0
domain: level
trials: 1
seed: 0
out: rel
scenario:
  size: [48, 48]
  cell: 1
  station: [0, 0]
  boresight_deg: 0
  elements: 16
  spacing: 0.5
  beams: 8
  beam_span_rad: [0.0208, 1.55]
  exponent: -2
  blocked_exponent: -6
  reflection_gain: 0.5
  floor_db: -60
  walls: []
  buildings:
  - - [32, 26]
    - [26, 32]
    - [30, 38]
    - [38, 32]
  terms: 2
  sampling_ratios: [0.04, 0.06, 0.08, 0.1]
method: {_target_: beamrecon.methods.knn.Knn, domain: level, floor_db: -60, k: 3}
sweep:
  key: noise_db
  values: [0, 2]
foo: 1
---
sampling_ratio: 0.1
noise_db: 2
reflected_noise_db: 1.0
domain: level
trials: 1
seed: 0
out: rel
scenario:
  size: [48, 48]
  cell: 1
  station: [0, 0]
  boresight_deg: 0
  elements: 16
  spacing: 0.5
  beams: 8
  beam_span_rad: [0.0208, 1.55]
  exponent: -2
  blocked_exponent: -6
  reflection_gain: 0.5
  floor_db: -60
  walls: []
  buildings:
  - - [32, 26]
    - [26, 32]
    - [30, 38]
    - [38, 32]
  terms: 2
  sampling_ratios: [0.04, 0.06, 0.08, 0.1]
method: {_target_: beamrecon.methods.knn.Knn, domain: level, floor_db: -60, k: 3}
sweep:
  key: noise_db
  values: [0, 2]
foo: 1
---
sampling_ratio: 0.1
noise_db: 0
reflected_noise_db: 1.0
domain: level
trials: 1
seed: 0
out: rel
scenario:
  size: [48, 48]
  cell: 1
  station: [0, 0]
  boresight_deg: 0
  elements: 16
  spacing: 0.5
  beams: 8
  beam_span_rad: [0.0208, 1.55]
  exponent: -2
  blocked_exponent: -6
  reflection_gain: 0.5
  floor_db: -60
  walls: []
  buildings:
  - - [32, 26]
    - [26, 32]
    - [30, 38]
    - [38, 32]
  terms: 2
  sampling_ratios: [0.04, 0.06, 0.08, 0.1]
method: {_target_: beamrecon.methods.tps.Tps, domain: level, floor_db: -60}
sweep:
  key: noise_db
  values: [0, 2]
foo: 1
---
sampling_ratio: 0.1
noise_db: 2
reflected_noise_db: 1.0
domain: level
trials: 1
seed: 0
out: rel
scenario:
  size: [48, 48]
  cell: 1
  station: [0, 0]
  boresight_deg: 0
  elements: 16
  spacing: 0.5
  beams: 8
  beam_span_rad: [0.0208, 1.55]
  exponent: -2
  blocked_exponent: -6
  reflection_gain: 0.5
  floor_db: -60
  walls: []
  buildings:
  - - [32, 26]
    - [26, 32]
    - [30, 38]
    - [38, 32]
  terms: 2
  sampling_ratios: [0.04, 0.06, 0.08, 0.1]
method: {_target_: beamrecon.methods.tps.Tps, domain: level, floor_db: -60}
sweep:
  key: noise_db
  values: [0, 2]
foo: 1
