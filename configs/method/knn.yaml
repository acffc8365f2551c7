_target_: beamrecon.methods.knn.Knn
domain: ${domain}
floor_db: ${scenario.floor_db}
k: 3
