"""Reading a log of several cells, and the operator's table of them.

`neighbours` gives each cell of a row a row of its own, `table` reads the operator's table,
`identities` says which cell each row is of, and `log` takes it all to a `NetworkSurvey`.
"""

from beamrecon.readers.network.log import read_network
from beamrecon.readers.network.table import read_cells

__all__ = ["read_cells", "read_network"]
