_target_: beamrecon.methods.kriging.Kriging
floor_db: ${scenario.floor_db}
