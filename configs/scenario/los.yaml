# Line of sight everywhere.
walls: []
buildings: []
