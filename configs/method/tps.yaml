_target_: beamrecon.methods.tps.Tps
domain: ${domain}
floor_db: ${scenario.floor_db}
