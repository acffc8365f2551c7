_target_: beamrecon.methods.btd.Btd
domain: ${domain}
floor_db: ${scenario.floor_db}
terms: ${scenario.terms} # follows the scene's buildings; auto chooses by cross-validation
share_gain: true
noise_weighted: false
radii: 40
# null takes the value tuned for the domain and the number of terms.
rank: null
ridge: null
smoothness: null
max_iterations: 200
tolerance: 1.0e-3
