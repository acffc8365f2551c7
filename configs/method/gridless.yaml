_target_: beamrecon.methods.gridless.Gridless
floor_db: ${scenario.floor_db}
