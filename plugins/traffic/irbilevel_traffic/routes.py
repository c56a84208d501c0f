"""The links that each origin's drivers can use, and the cheapest routes over them."""

import numpy as np
from attrs import frozen
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import dijkstra

from irbilevel import SetupError
from irbilevel_traffic.network import Network, Numbers, Vector

MAX_ARCS = 2_000_000
"""Origins times links. Far more than can be designed in useful time, and refused before anything is allocated."""


@frozen(eq=False)
class Graph:
    """The links between vertices. A node closed to through traffic is two vertices: one to leave, one to arrive at."""

    tail: Numbers
    head: Numbers
    vertices: int

    def distances(self, costs: Vector, sources: Numbers) -> Vector:
        """Return the least cost from each source to each vertex."""
        # A sparse matrix would add up parallel links, so only the cheapest of them goes in.
        order = np.argsort(costs)
        cheapest = order[np.unique((self.tail * self.vertices + self.head)[order], return_index=True)[1]]
        ends = (self.tail[cheapest].astype(np.int32), self.head[cheapest].astype(np.int32))
        return np.asarray(dijkstra(csr_array((costs[cheapest], ends), (self.vertices,) * 2), indices=sources))


@frozen(eq=False)
class Routes:
    """Flows by origin. An arc is a link as one origin's drivers use it."""

    graph: Graph
    sources: Numbers
    """The origins' vertices."""
    arc_origin: Numbers
    arc_link: Numbers
    trips: Vector
    """A row for each origin, a column for each vertex."""
    conservation: csc_array
    """Arc flows to what each origin's drivers leave at each vertex that they can visit."""
    arrivals: Vector
    """What `conservation` must give."""
    totals: csc_array
    """Arc flows to link flows."""

    @classmethod
    def of(cls, network: Network) -> "Routes":
        """Find the arcs, or name a trip that has no route."""
        graph, starts, ends = _vertices(network)
        sources, origin = np.unique(starts, return_inverse=True)
        links = len(graph.tail)
        if len(sources) * links > MAX_ARCS:
            raise SetupError(f"{len(sources):,} origins times {links:,} links is above the limit of {MAX_ARCS:,}")
        reached = np.isfinite(graph.distances(np.ones(links), sources))
        for trip in np.flatnonzero(~reached[origin, ends]):
            raise SetupError(f"no route leads from node {network.origins[trip]} to node {network.destinations[trip]}")
        trips = np.zeros(reached.shape)
        np.add.at(trips, (origin, ends), network.trips)

        targets = np.unique(ends)
        leads_to = np.isfinite(Graph(graph.head, graph.tail, graph.vertices).distances(np.ones(links), targets))
        useful = reached & (trips[:, targets] @ leads_to > 0)
        # Nobody returns to the origin, and its balance follows from the others.
        visited = useful & (np.arange(graph.vertices) != sources[:, None])
        arc_origin, arc_link = np.nonzero(useful[:, graph.tail] & visited[:, graph.head] & (graph.tail != graph.head))

        def incidence(rows: Numbers, count: int) -> csc_array:
            return csc_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), (count, len(rows)))

        heads, tails = (arc_origin * graph.vertices + end[arc_link] for end in (graph.head, graph.tail))
        conservation = (incidence(heads, trips.size) - incidence(tails, trips.size))[np.flatnonzero(visited)]
        return cls(
            graph, sources, arc_origin, arc_link, trips, conservation, trips[visited], incidence(arc_link, links)
        )

    def detours(self, costs: Vector) -> tuple[Vector, float]:
        """Return what each arc adds to the cheapest route to its head, and the cost of all trips at their cheapest."""
        distances = self.graph.distances(costs, self.sources)
        tails, heads = (distances[self.arc_origin, end[self.arc_link]] for end in (self.graph.tail, self.graph.head))
        travelled = self.trips > 0
        return tails + costs[self.arc_link] - heads, float(self.trips[travelled] @ distances[travelled])


def _vertices(network: Network) -> tuple[Graph, Numbers, Numbers]:
    """Return the graph, and the vertices at which the trips start and end."""
    nodes = np.unique([network.tail, network.head])
    for node in np.setdiff1d([network.origins, network.destinations], nodes):
        raise SetupError(f"trips start or end at node {node}, which no link touches")
    closed = int(np.sum(nodes < network.first_thru_node))

    def leaving(numbers: Numbers) -> Numbers:
        return np.searchsorted(nodes, numbers) + len(nodes) * (numbers < network.first_thru_node)

    graph = Graph(leaving(network.tail), np.searchsorted(nodes, network.head), len(nodes) + closed)
    return graph, leaving(network.origins), np.searchsorted(nodes, network.destinations)
