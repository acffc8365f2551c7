_target_: beamrecon.methods.proposed.Proposed
domain: ${domain}
floor_db: ${scenario.floor_db}
problem: auto # soft (P'), symmetric (P''), hard (P'''); auto is hard for one term, else soft
terms: ${scenario.terms} # follows the scene's buildings; auto chooses by cross-validation
share_gain: true # false fits each path apart
noise_weighted: false # true suits domain=linear
radii: 40
# Penalties, relative to the mean data weight.
toeplitz: null # the tuned value: 0.3 for P', 30 for P''
symmetry: 30.0
ridge: 1.0e-3
smoothness: 0.1
solver: fast # or literal: the paper's proximal gradient and interior point (not for domain=log)
max_iterations: 200
tolerance: 1.0e-4
