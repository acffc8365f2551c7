_target_: beamrecon.methods.gridless.Gridless
floor_db: ${scenario.floor_db}
without: null # components to leave out, such as [walls,line_of_sight]
